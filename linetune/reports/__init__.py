"""Results for people: sentences, plots, and a page to hand on."""

from linetune.reports.page import report

__all__ = ["report"]
