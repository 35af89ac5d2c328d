from .errors import FormulaError as FormulaError
