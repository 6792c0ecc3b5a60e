import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from msopt import data, limits
from msopt.errors import InputError

QUARTERS = ["1999Q3", "1999Q4", "2000Q1", "2000Q2", "2000Q3"]
RATES = [1.5, -2.25, 3.0, 1234.5, 0.125]
CLEAN = "date,rate\n" + "".join(f"{d},{r}\n" for d, r in zip(QUARTERS, RATES, strict=True))
BODY = CLEAN.splitlines(keepends=True)[1:]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def assert_clean(result):
    assert result.sample.timeline.labels == QUARTERS
    assert result.sample.values[:, 0].tolist() == RATES


def dated(dates):
    return "date;rate\n" + "".join(f"{date};{k}\n" for k, date in enumerate(dates))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings(write, encoding):
    assert_clean(data.show(write("a.csv", CLEAN.replace("rate", "taux é"), encoding), "taux é"))


@pytest.mark.parametrize(
    "text",
    [
        GERMAN,
        GERMAN.replace("1234,5", "1.234,5"),
        "sep=;\n" + GERMAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",,\r\n"),
        CLEAN.replace("1234.5", '"1,234.50"').replace("-2.25", "−2.25"),
        CLEAN.replace("-2.25", "(2.25)"),
        "Policy rate, 1999 to 2000\nLast update:,2020-01-31\nUnit:,percent\n\n" + CLEAN,
        "Policy rate\n\n,rate\n" + "".join(BODY),
        "date,rate\n" + "".join(reversed(BODY)),
        "rate,when\n" + "".join(f"{r},{d}\n" for d, r in zip(QUARTERS, RATES, strict=True)),
        "year,quarter,rate\n" + "".join(BODY).replace("Q", ","),
    ],
)
def test_layouts_give_the_clean_result_and_the_same_hash(write, text):
    result = data.show(write("a.csv", text), "rate")
    assert_clean(result)
    assert result.warnings == ()
    assert result.provenance.hash == data.show(write("b.csv", CLEAN), "rate").provenance.hash


def test_fred_file_with_a_dot_for_missing(write):
    text = "observation_date,GS10\n2000-01-01,6.66\n2000-02-01,.\n2000-03-01,6.26\n2000-04-01,NA\n"
    result = data.show(write("fred.csv", text))
    assert result.sample.timeline.labels == ["2000M01", "2000M02", "2000M03"]
    assert_array_equal(result.sample.values[:, 0], [6.66, np.nan, 6.26])
    assert result.warnings == ("Left out 2000M04, for lack of GS10.",)


@pytest.mark.parametrize(
    "text",
    [
        '"DATE","TIME PERIOD","ICP.M.U2"\n"2010-01-31","2010Jan","0.9"\n'
        '"2010-02-28","2010Feb","0.8"\n"2010-03-31","2010Mar","1.6"\n',
        'Data Source in SDW: ICP\n,ICP.M.U2\n,"Euro area, HICP"\nCollection:,Average\n'
        "Period\\Unit:,[Percentage change]\n2010Mar,1.6\n2010Feb,0.8\n2010Jan,0.9\n",
        "KEY,FREQ,TIME_PERIOD,ICP.M.U2,OBS_STATUS\nICP,M,2010-01,0.9,A\nICP,M,2010-02,0.8,A\n"
        "ICP,M,2010-03,1.6,A\n",
    ],
)
def test_ecb_files(write, text):
    sample = data.show(write("ecb.csv", text), "2*ICP_M_U2").sample
    assert sample.timeline.labels == ["2010M01", "2010M02", "2010M03"]
    assert sample.values[:, 0].tolist() == [1.8, 1.6, 3.2]


@pytest.mark.parametrize(
    "spelling",
    ["{y}Q{q}", "{y}-q{q}", "Q{q} {y}", "{q}Q{y}", "{y}:{q}", "{y}.{q}", "{y}-{m:02}-01",
     "{m}/28/{y}", "01.{m:02}.{y}", "{y}{m:02}15", "{y}-{m:02}-01 00:00:00", "{fraction}"],
)  # fmt: skip
def test_spellings_of_quarters(write, spelling):
    periods = [(int(label[:4]), int(label[5])) for label in QUARTERS]
    dates = [spelling.format(y=y, q=q, m=3 * q - 2, fraction=y + (q - 1) / 4) for y, q in periods]
    assert data.show(write("a.csv", dated(dates))).sample.timeline.labels == QUARTERS


@pytest.mark.parametrize(
    "dates",
    [
        "1999M11|1999M12|2000M01",
        "1999m11|1999m12|2000m1",
        "1999:11|1999:12|2000:1",
        "199911|199912|200001",
        "11/1999|12/1999|1/2000",
        "Nov-99|Dec-99|Jan-00",
        "November 1999|Dez 1999|janv. 2000",
        "30 Nov 1999|31 Dec 1999|31 Jan 2000",
        "Nov 1, 1999|Dec 1, 1999|Jan 1, 2000",
        "36465|36495|36526",
    ],
)
def test_spellings_of_months(write, dates):
    labels = data.show(write("a.csv", dated(dates.split("|")))).sample.timeline.labels
    assert labels == ["1999M11", "1999M12", "2000M01"]


def test_a_weekend_is_no_gap(write):
    days = ["2021-01-07", "2021-01-08", "2021-01-11", "2021-01-12"]
    timeline = data.show(write("a.csv", dated(days))).sample.timeline
    assert (timeline.frequency, timeline.labels) == ("weekday", days)


def test_ambiguous_day_and_month_is_refused_until_the_user_chooses(write):
    path = write("a.csv", dated(["01/03/2000", "01/04/2000", "01/05/2000"]))
    with pytest.raises(InputError, match=r"a.csv:2: .*'01/03/2000' are ambiguous; give --day-f"):
        data.show(path)
    assert data.show(path, day_first=True).sample.span == "2000M03 to 2000M05"
    assert data.show(path, day_first=False).sample.span == "2000-01-03 to 2000-01-05"


def test_day_and_month_settled_by_even_spacing_are_reported(write):
    result = data.show(write("a.csv", dated(["11/01/1999", "12/01/1999", "01/01/2000"])))
    assert result.sample.span == "1999M11 to 2000M01"
    assert "ambiguous; read as --month-first" in result.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace(BODY[2], ""), r":4: a gap .* 2000Q1 is missing between 1999Q4 and 2000Q2"),
        (CLEAN + BODY[1], r":7: the date 1999Q4 .* is repeated from row 3"),
        (CLEAN.replace("2000Q1", "2000Q5"), r":4: cannot read '2000Q5' as a date"),
        (CLEAN.replace("1999Q3", "1999Q7"), r":2: cannot read '1999Q7' as a date"),
        (CLEAN.replace("2000Q1", ""), r":4: cannot read '' as a date"),
        (CLEAN.replace("2000Q1", "2000M01"), r":4: .*quarterly and monthly dates, .* is monthly"),
        (CLEAN.replace("3.0", "#DIV/0!"), r":4: '#DIV/0!' in the column 'rate' is not a number"),
        (CLEAN.replace("3.0", "3,0"), r":4: this row has 3 cells, but the header has 2"),
        (GERMAN.replace("3,0", "3.0"), r":4: .* the decimal mark of this column is ','"),
        ("year;rate\n2000;1.120\n2001;1.160\n", r":2: '1.120' .* is ambiguous"),
        ("date,rate,rate\n2000,1,2\n2001,3,4\n", "columns 2 and 3 are each named 'rate'"),
        ("rate\n1\n2\n\n3\n", r":5: an empty row above this one"),
        ("a,b\n1,2\nrate,c\n3,4\n5,6\n", ":2: this row holds data, but is above the header"),
        ("".join(BODY), "found no header"),
        ("date,rate\n", "found no rows of numbers"),
        ("", "the file is empty"),
    ],
)
def test_faults_are_named(write, text, message):
    with pytest.raises(InputError, match=message):
        data.show(write("a.csv", text), "rate")


def test_thousands_marks(write):
    english = write("a.csv", 'year,flow\n2000,"1,120"\n2001,963\n')
    assert data.show(english).sample.values[:, 0].tolist() == [1120, 963]
    doubtful = write("b.csv", "year;flow\n2000;1.120\n2001;1.160\n")
    assert data.show(doubtful, decimal="comma").sample.values[:, 0].tolist() == [1120, 1160]
    assert data.show(doubtful, decimal="point").sample.values[:, 0].tolist() == [1.12, 1.16]


def test_units_and_footnotes_are_left_out_with_a_warning(write):
    result = data.show(write("a.csv", f"date,rate\n,percent\n{''.join(BODY)}Total,9\n"))
    assert_clean(result)
    assert result.warnings == (
        "left out the rows that have no date: 2 ('percent') and 8 ('Total')",
    )


def test_rows_without_dates_are_numbered_with_a_warning(write):
    result = data.show(write("a.csv", "a,b\n1120,2\n1160,4\n1963,6\n"))
    assert result.sample.timeline.labels == ["1", "2", "3"]
    assert "found no column of dates" in result.warnings[0]


def test_a_repeated_header_or_a_row_of_missing_values_loses_no_row(write):
    text = "when,rate\n" + "".join([*BODY[:2], "when,rate\n", *BODY[2:]])
    assert_clean(data.show(write("a.csv", text)))
    found = data.show(write("b.csv", "a,b\n1,2\nNA,NA\n3,4\n5,6\n")).sample.values[:, 0]
    assert_array_equal(found, [1, np.nan, 3, 5])


def test_workbook_with_a_cover_sheet_and_percentages(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About these data"])
    sheet = book.create_sheet("Quarterly")
    sheet.append(["observation_date", "rate"])
    for period, rate in zip(pd.PeriodIndex(QUARTERS, freq="Q"), RATES, strict=True):
        sheet.append([datetime.datetime(period.year, period.month, 1), rate / 100])
        sheet.cell(sheet.max_row, 2).number_format = "0.00%"
    book.save(tmp_path / "a.xlsx")
    result = data.show(tmp_path / "a.xlsx")
    assert_clean(result)
    assert "5% is 5" in result.warnings[0]
    with pytest.raises(InputError, match="unknown sheet 'Quartely'; did you mean 'Quarterly'"):
        data.show(tmp_path / "a.xlsx", sheet="Quartely")


def test_archives_that_are_not_workbooks_or_too_large(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("zeros", "0" * 100_000)
    with pytest.raises(InputError, match="cannot read this file as an"):
        data.show(tmp_path / "a.xlsx")
    monkeypatch.setattr(limits, "DATA_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacked, the workbook passes the limit of 10,000"):
        data.show(tmp_path / "a.xlsx")


def test_too_many_rows(write, monkeypatch):
    monkeypatch.setattr(limits, "DATA_ROWS", 3)
    with pytest.raises(InputError, match="limit of 3 rows"):
        data.show(write("a.csv", CLEAN))


def test_data_frames_take_dates_from_the_index_or_a_column():
    periods = pd.PeriodIndex(QUARTERS, freq="Q")
    assert_clean(data.show(pd.DataFrame({"rate": RATES}, index=periods)))
    assert_clean(data.show(pd.DataFrame({"rate": RATES}, index=periods.to_timestamp())))
    assert_clean(data.show(pd.DataFrame({"rate": RATES, "period": QUARTERS})[::-1]))
    with pytest.raises(InputError, match="must be a path or a DataFrame, not list"):
        data.show(RATES)
