from .errors import PomdpError as PomdpError
