"""Times as a maintenance log words them."""

import numpy as np
import pytest
from files import corners, read
from numpy.testing import assert_allclose

import fuzzylife as fl

inf = np.inf
ABOUT = (1350, 1500, 1500, 1650)
WORDS = {
    **dict.fromkeys(["1500 ± 100", "1500+/-100", "1.5k +- 100", "1.4k-1.6k"], (1400, 1400, 1600, 1600)),
    **dict.fromkeys(["1500 +/- 10%", "1.5k ± 10 %"], (1350, 1350, 1650, 1650)),
    **dict.fromkeys(["1.5k", "1.5K", "Failed at 1500"], (1500,) * 4),
    **dict.fromkeys(["1500 or so", "c. 1500", "1500ish", "1500 (est.)", "failed at about 1.5k"], ABOUT),
    **dict.fromkeys(["nearly 1500", "just under 1500"], (1350, 1500, 1500, 1500)),
    "just over 1500": (1500, 1500, 1500, 1650),
    **dict.fromkeys(["failed before 1500", "failed by 1500", "700 ± 800"], (0, 0, 1500, 1500)),
    **dict.fromkeys(["still running at 1500", "OK after 1.5k", "1500 or more"], (1500, 1500, inf, inf)),
    "500-1.5k": (500, 500, 1500, 1500),
}


def test_times_in_words():
    assert_allclose(corners(fl.parse(list(WORDS), spread="10%")), list(WORDS.values()))
    assert_allclose(corners(read("Hours\n" + "\n".join(WORDS), spread="10%").times), list(WORDS.values()))
    with_units = read("time\n1.5k hours\n1500 h or so\n1500ish h\n1500 h ± 10%\n", spread="10%")
    assert_allclose(corners(with_units.times), [[1500] * 4, ABOUT, ABOUT, WORDS["1500 +/- 10%"]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2-3k", "a k for one number or for each"),
        ("2 ± 0.5k", "a k for one number or for each"),
        ("failed after 500", "at that time or later"),
        ("replaced at 500", "whether the unit had failed"),
        ("still running at about 500", "a column for the flag"),
        ("just over 900", "spread="),
        ("1,500k", "decimal="),
        ("2.5m", "not a number"),
    ],
)
def test_a_phrase_that_could_mean_two_things_is_refused_by_row(text, message):
    with pytest.raises(fl.DataError, match=f"^row 1.*{message}"):
        fl.parse(["1", text])
