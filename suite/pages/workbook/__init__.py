"""One result as a workbook to hand out."""

from dispatchgym.pages.workbook.tabs import SCHEDULE_SHEET, workbook

__all__ = ["SCHEDULE_SHEET", "workbook"]
