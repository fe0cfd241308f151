"""Drawing a plot, and reading its numbers back."""

import io

from matplotlib.figure import Figure


def drawn(plot, *args, layout=None, **options):
    figure = Figure(layout=layout)
    ax = figure.subplots()
    assert plot(*args, ax=ax, **options) is ax
    figure.savefig(io.BytesIO(), format="raw")
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    return ax


def line(ax, label):
    return next(each for each in ax.lines if each.get_label().startswith(label)).get_data()


def legend(ax):
    """All of its words, with lines that were wrapped joined again."""
    texts = [ax.get_legend().get_title(), *ax.get_legend().get_texts()]
    return " | ".join(" ".join(each.get_text().split()) for each in texts)
