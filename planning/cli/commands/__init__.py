"""One module for each command, holding its function `command`.

Heavy imports go inside the function, so that `--help` answers at once.
"""
