"""Reading and writing the files that describe systems, and saving results."""

from linetune.files.reading import read
from linetune.files.results import load_result
from linetune.files.writing import check_save, save, write

__all__ = ["check_save", "load_result", "read", "save", "write"]
