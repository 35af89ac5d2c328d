"""Figures as files."""

import io
import os
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from pomdp_solvers.errors import PomdpError
from pomdp_solvers.formats.text import write_atomically

# Without a date, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def save_figure(figure: Figure, path: str | os.PathLike[str], *, dpi: float = 150) -> None:
    """Write PNG, SVG or PDF, as the suffix says. A failure leaves any old file as it was."""
    if not isinstance(figure, Figure):
        raise PomdpError(f"expected a Figure, not {type(figure).__name__}; an Axes has `.figure`")
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise PomdpError(f"{path}: the name of a picture must end in .png, .svg or .pdf")
    picture = io.BytesIO()
    # Fixed ids in SVG; TrueType in PDF, since many publishers refuse Type 3 fonts.
    with rc_context({"svg.hashsalt": "pomdp-prime", "pdf.fonttype": 42}):
        figure.savefig(picture, format=kind, dpi=dpi, metadata=_METADATA[kind])
    write_atomically(path, [picture.getvalue()])
