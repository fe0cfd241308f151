"""How models and fits look in a notebook."""

import html

import pandas as pd


def as_html(text: str, table: pd.DataFrame | None = None) -> str:
    """A title line, its details, and a table. Labels stay text, also to MathJax."""
    title, *details = html.escape(text).splitlines()
    lines = "".join(f"<br>{line.strip()}" for line in details)
    cells = "" if table is None else table.to_html(float_format="{:.5g}".format, na_rep="", border=0)
    return f'<div class="tex2jax_ignore mathjax_ignore"><p><strong>{title}</strong>{lines}</p>{cells}</div>'
