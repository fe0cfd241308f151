"""Files made in memory."""

import io
import re

import numpy as np
import openpyxl

import fuzzylife as fl

ADVICE = re.compile(r"(columns|codes|layout)=(\{.*?'\}|\"\w+\")")


def read(content, **options):
    return fl.read(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def rows(data):
    """Each row's ends, with inf for a survivor's; its count; and its entry and limit, if any row has one."""
    lower, upper = data.times.cut(0)
    ages = [x for x in (data.entry, data.right_truncation) if x is not None]
    upper = np.where(data.censored & (lower == upper), np.inf, upper)
    return np.column_stack([lower, upper, data.count, *ages]).tolist()


def corners(times):
    (a, d), (b, c) = times.cut(0), times.cut(1)
    return np.stack([a, b, c, d], axis=-1).tolist()
