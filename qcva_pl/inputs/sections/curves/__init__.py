"""The discount, credit and volatility sections of a case file."""

from qcva_pl.inputs.sections.curves.credit import credit_document, read_credit
from qcva_pl.inputs.sections.curves.discount import read_discount
from qcva_pl.inputs.sections.curves.volatility import read_volatility

__all__ = ["credit_document", "read_credit", "read_discount", "read_volatility"]
