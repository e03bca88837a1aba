"""One result as a workbook to hand out."""

from dispatchgym.pages.workbook.tabs import workbook

__all__ = ["workbook"]
