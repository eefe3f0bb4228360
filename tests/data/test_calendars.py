"""A step of time is what the calendar makes it."""

import numpy as np
import pandas as pd
import pytest

from nnscit import CITest, NNSCITWarning
from nnscit.data import Dataset

N = 120
MONTHS = pd.date_range("2011-04-01", periods=N, freq="MS")
QUARTERS = pd.date_range("1991-04-01", periods=N, freq="QS")
WEEKS = pd.date_range("2019-06-03", periods=N, freq="W-MON")  # 2020 has 53 of them.
WORKING = pd.bdate_range("2021-01-04", periods=N)
HOURS = pd.date_range("2021-03-26", periods=N, freq="h")


def coded(dates, form):
    return dates.strftime(form).astype(int)


def slipped(dates, every, **by):
    return dates + pd.Timedelta(**by) * (np.arange(N) % every == 3).astype(int)


def on(weekdays):
    return pd.bdate_range("2021-01-04", periods=N, freq="C", weekmask=weekdays)


EVEN = {
    "month ends": MONTHS + pd.offsets.MonthEnd(),
    "last working days": MONTHS + pd.offsets.BMonthEnd(),
    "about mid-month": slipped(MONTHS, 5, days=8),
    "1st and 15th": pd.date_range("2011-01-01", periods=N, freq="SMS"),
    "15th and last": pd.date_range("2011-01-15", periods=N, freq="SME"),
    "four-weekly": pd.date_range("2011-01-01", periods=N, freq="28D"),
    "weeks with late holidays": slipped(WEEKS, 9, days=2),
    "weeks with early holidays": slipped(WEEKS + pd.Timedelta(days=4), 9, days=-1),
    "working days": WORKING,
    "early closes": slipped(WORKING + pd.Timedelta(hours=16), 20, hours=-3),
    "Sunday to Thursday": on("Sun Mon Tue Wed Thu"),
    "six days a week": on("Mon Tue Wed Thu Fri Sat"),
    "three days a week": on("Mon Wed Fri"),
    "summer time": pd.date_range("2021-03-01", periods=N, tz="Europe/Oslo"),
    "London's days in UTC": WORKING.tz_localize("Europe/London").tz_convert("UTC"),
    "Tokyo's months in UTC": MONTHS.tz_localize("Asia/Tokyo").tz_convert("UTC"),
    "hours over a change of clocks": HOURS.tz_localize("UTC").tz_convert("Europe/Oslo"),
    "periods": QUARTERS.to_period(),
    "fractions of a year": np.round(2000 + np.arange(N) / 12, 3),
    "20214": 10 * QUARTERS.year + QUARTERS.quarter,
    "2021.4": QUARTERS.year + QUARTERS.quarter / 10,
    "half years": 10 * (1950 + np.arange(N) // 2) + 1 + np.arange(N) % 2,
    "202112": coded(MONTHS, "%Y%m"),
    "2021.12": (MONTHS.year + MONTHS.month / 100).astype("float32"),
    "quarters by their months": coded(QUARTERS, "%Y%m"),
    "202053": coded(WEEKS, "%G%V"),
    "20210315": coded(WORKING, "%Y%m%d"),
    "2021074": coded(pd.date_range("2020-11-01", periods=N), "%Y%j"),
    "2021031509": coded(HOURS, "%Y%m%d%H"),
    "a counter of days": 20195 + np.arange(N),
    "seconds since 1970": 1_701_010_100 + np.arange(N),
    "2021-03-15": WORKING.strftime("%Y-%m-%d"),
    "2021/03/15 as categories": pd.Categorical(WORKING.strftime("%Y/%m/%d")),
    "2021-03-15 09:00": HOURS.strftime("%Y-%m-%d %H:%M"),
    "text with offsets": WORKING.tz_localize("America/Denver").map(pd.Timestamp.isoformat),
    "2021-03": MONTHS.strftime("%Y-%m"),
    "2021Q1": QUARTERS.to_period().astype(str),
    "2021-W11": WEEKS.strftime("%G-W%V"),
}


@pytest.mark.parametrize("times", EVEN.values(), ids=EVEN)
@pytest.mark.parametrize("k", [1, 8, 52])
def test_a_lag_counts_steps_and_respects_a_gap(times, k):
    steps = np.random.default_rng(0).permutation(np.delete(np.arange(N), 30))
    earlier = Dataset({"t": times[steps]}, time="t").earlier(k)
    expected = np.where((steps < k) | (steps - k == 30), -1, steps - k)
    assert np.where(earlier < 0, -1, steps[earlier]).tolist() == expected.tolist()


def test_each_series_may_have_a_weekday_of_its_own():
    days = np.concatenate([WEEKS + pd.Timedelta(days=day) for day in range(5)])
    design = Dataset({"id": np.repeat(range(5), N), "t": days}, groups="id", time="t")
    assert design.earlier(2).tolist() == [i - 2 if i % N > 1 else -1 for i in range(5 * N)]


def test_the_night_is_a_gap_between_hours():
    hours = HOURS[(HOURS.hour >= 9) & (HOURS.hour < 13)]
    assert Dataset({"t": hours}, time="t").earlier(1).tolist()[:6] == [-1, 0, 1, 2, -1, 4]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (np.random.default_rng(0).exponential(size=N).cumsum(), "unevenly spaced"),
        (100 * QUARTERS.year + QUARTERS.quarter, "a year and a period from 1 to 4"),
        (WORKING.strftime("%d/%m/%Y"), "has the text '04/01/2021'"),
        (["2021-02-27", "2021-02-28", "2021-02-29"], "has the text '2021-02-29'"),
        (["2021-02-27", "", "2021-03-01"], "has the text ''"),
        (["2021-02-27 10:00Z", "2021-02-28 10:00"], "with and without a time zone"),
    ],
)
def test_times_of_no_clear_meaning_are_refused(times, message):
    with pytest.raises(ValueError, match=message):
        Dataset({"t": times}, time="t").earlier(1)


def test_a_step_that_most_gaps_do_not_have_draws_a_warning():
    with pytest.warns(NNSCITWarning, match="only 40% of the gaps"):
        Dataset({"month": [0, 1, 2, 4, 8, 14]}, time="month").earlier(1)


def test_dates_as_text_give_the_result_of_dates():
    x, y = np.random.default_rng(0).normal(size=(2, N))
    dates = pd.Series(WORKING).mask(np.arange(N) == 5)
    text, real = (
        CITest(x, y, time=time, missing="drop").fit(rng=0)
        for time in (dates.dt.strftime("%Y-%m-%d"), dates)
    )
    assert (text.nobs, text.pvalue) == (N - 1, real.pvalue)
