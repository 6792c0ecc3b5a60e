"""Each publisher's layout, with made-up numbers."""

import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from msopt import data, limits
from msopt.errors import InputError

YEARS = ["2015", "2016", "2017"]
FRANCE, SPAIN = [1.5, -0.25, 2.0], [3.125, np.nan, 5.5]
ROWS = [
    ("FRA", "France", 2017, 2.0, "E"),
    ("ESP", "Spain", 2015, 3.125, "A"),
    ("FRA", "France", 2015, 1.5, "A"),
    ("FRA", "France", 2016, -0.25, "A"),
    ("ESP", "Spain", 2017, 5.5, "A"),
]


def long_table(header, row):
    lines = (row.format(code=c, name=n, year=y, value=v, flag=f) for c, n, y, v, f in ROWS)
    return "\n".join([header, *lines, ""])


LAYOUTS = {
    "oecd": long_table(
        "STRUCTURE,STRUCTURE_ID,ACTION,REF_AREA,Reference area,FREQ,Frequency of observation,"
        "MEASURE,Measure,TIME_PERIOD,Time period,OBS_VALUE,Observation value,OBS_STATUS,"
        "Observation status,UNIT_MULT,Unit multiplier,DECIMALS,Decimals,BASE_PER,Base period",
        'DATAFLOW,X:Y(1.0),I,{code},{name},A,Annual,1010,"Prices, all items",{year},,{value},,'
        "{flag},Status {flag},0,Units,2,Two,2015,",
    ),
    "oecd_stat": long_table(
        '"LOCATION","Country","TIME","Time","PowerCode Code","Reference Period","Value","Flags"',
        '"{code}","{name}","{year}","{year}","0","2015",{value},"{flag}"',
    ),
    "eurostat": long_table(
        "DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,CONF_STATUS",
        "ESTAT:X(1.0),06/02/26 23:00:00,A,PC,{code},{year},{value},{flag},",
    ),
    "ecb": long_table(
        "KEY,FREQ,REF_AREA,TIME_PERIOD,OBS_VALUE,OBS_STATUS,OBS_PRE_BREAK,TITLE,UNIT_MULT",
        "ICP.A.{code}.ANR,A,{code},{year},{value},{flag},,Prices in {name},0",
    ),
    "panel": long_table("country,year,Time Code,inflation", "{code},{year},YR{year},{value}"),
    "eurostat_tsv": "freq,unit,geo\\TIME_PERIOD\t2015 \t2016 \t2017 \n"
    "A,PC,FRA\t1.5 \t-0.25 b\t2.0 p\nA,PC,ESP\t3.125 \t: c\t5.5 ep\n",
    "world_bank": '"Data Source","World Development Indicators",\n\n'
    '"Last Updated Date","2020-01-28",\n\n'
    '"Country Name","Country Code","Indicator Name","Indicator Code","2015","2016","2017",\n'
    '"Aruba","ABW","Inflation, prices (%)","FP.CPI","","","",\n'
    '"France","FRA","Inflation, prices (%)","FP.CPI","1.5","-0.25","2",\n'
    '"Spain","ESP","Inflation, prices (%)","FP.CPI","3.125","","5.5",\n',
    "databank": "Series Name,Country Name,Country Code,2015 [YR2015],2016 [YR2016],2017 [YR2017]\n"
    "Prices,France,FRA,1.5,-0.25,2\nPrices,Spain,ESP,3.125,..,5.5\n,,,,,\n"
    "Data from database: World Development Indicators,,,,,\nLast Updated: 01/28/2020,,,,,\n",
}
MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL"]
ONS = (
    '"Title","CPI RATE 00: ALL ITEMS, 2015=100"\n"CDID","D7G7"\n"Source dataset ID","MM23"\n'
    '"PreUnit",""\n"Unit","%"\n"Release date","20-05-2020"\n"Next release","17 June 2020"\n'
    '"Important notes",\n"2014","7.5"\n"2015","8.5"\n"2015 Q1","2.1"\n"2015 Q2","5.1"\n'
) + "".join(f'"2015 {month}","{k}"\n' for k, month in enumerate(MONTHS, 1))


def fred(name, start, frequency, values):
    dates = pd.date_range(start, periods=len(values), freq=frequency)
    return pd.Series(values, dates, name=name).rename_axis("observation_date").to_csv()


RATE = fred("RATE", "2000-02-01", "MS", [9, 9, 1, 2, 6, 4, 5, 9, 7])
GDP = fred("GDP", "2000-01-01", "QS", [100, 101, 102, 103])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_two_series(write, layout):
    path = write("a.csv", LAYOUTS[layout])
    result = data.show(path)
    assert (result.dates, result.warnings) == (YEARS, ())
    assert_array_equal(result.sample.values.T, [FRANCE, SPAIN])
    assert data.show(path, "2*FRA").to_dict()["series"]["2*FRA"] == [3, -0.5, 4]


@pytest.mark.parametrize(
    ("layout", "where"),
    [
        ("oecd", "REF_AREA=ESP"),
        ("oecd", ["reference area=spain", "Measure=Prices, all items"]),
        ("oecd_stat", {"LOCATION": "ESP"}),
        ("eurostat", "geo=ESP"),
        ("eurostat_tsv", "geo=ESP"),
        ("ecb", "KEY=ICP.A.ESP.ANR"),
        ("world_bank", "Country Code=ESP"),
    ],
)
def test_where_leaves_one_series(write, layout, where):
    result = data.show(write("a.csv", LAYOUTS[layout]), where=where)
    assert_array_equal(result.sample.values.T, [SPAIN])
    assert result.to_dict()["options"]["where"] == where


@pytest.mark.parametrize("where", ["geo=FRA,ESP", ["geo=FRA", "geo=ESP"], {"geo": ["FRA", "ESP"]}])
def test_where_takes_several_values(write, where):
    path = write("a.csv", LAYOUTS["eurostat"] + "ESTAT:X(1.0),,A,PC,ITA,2015,9,,\n")
    assert data.show(path, where=where).sample.names == ("FRA", "ESP")


def test_a_series_is_named_by_each_column_that_it_takes():
    rows = [(c, m, y, 1.0) for c in ("FR", "ES") for m in ("CPI", "GDP") for y in YEARS]
    frame = pd.DataFrame(rows, columns=["geo", "item", "year", "value"])
    assert data.show(frame).sample.names == ("FR_CPI", "FR_GDP", "ES_CPI", "ES_GDP")
    with pytest.raises(InputError, match="'FR' could be any of the columns FR_CPI and FR_GDP"):
        data.show(frame, "FR")


@pytest.mark.parametrize("countries", [["FR"], ["FR", "DE"]])
def test_two_units_are_not_spliced_in_silence(write, countries):
    units = {2000: "I10", 2001: "I10", 2002: "I15", 2003: "I15"}
    rows = "".join(f"{unit},{geo},{year},1\n" for geo in countries for year, unit in units.items())
    result = data.show(write("a.csv", "unit,geo,time,value\n" + rows))
    assert "though 'unit' changes" in result.warnings[0]
    result = data.show(write("b.csv", "unit,geo,TIME_PERIOD,OBS_VALUE\n" + rows))
    assert len(result.sample.names) == 2 * len(countries)
    assert_array_equal(result.sample.values[:, 0], [1, 1, np.nan, np.nan])


@pytest.mark.parametrize("ending", ["TIME_PERIOD,OBS_VALUE", "TIME,Value"])
def test_measures_at_different_frequencies_are_different_series(write, ending):
    rows = ["GDP,2020-Q1,100", "GDP,2020-Q2,90", *(f"CPI,2020-0{k},{k}" for k in range(1, 7))]
    text = "".join(f"{geo},{row}\n" for geo in ("FRA", "DEU") for row in rows)
    path = write("a.csv", f"AREA,MEASURE,{ending}\n{text}")
    both = data.show(path, "FRA_GDP,FRA_CPI", frequency="quarterly")
    alone = data.show(path, "GDP,CPI", frequency="quarterly", where="AREA=FRA")
    assert both.sample.values.tolist() == alone.sample.values.tolist() == [[100, 2], [90, 5]]


@pytest.mark.parametrize("heading", ["Flag and Footnotes", "Quality"])
def test_a_flag_does_not_split_a_series(write, heading):
    text = LAYOUTS["oecd_stat"].replace('"Flags"', heading).replace('"A"', "")
    assert_array_equal(data.show(write("a.csv", text)).sample.values.T, [FRANCE, SPAIN])


def test_a_dimension_may_be_called_a_status(write):
    text = long_table("JOB_STATUS,OBS_STATUS,TIME_PERIOD,OBS_VALUE", "{code},{flag},{year},{value}")
    assert_array_equal(data.show(write("a.csv", text)).sample.values.T, [FRANCE, SPAIN])


@pytest.mark.parametrize(
    "text",
    [
        "date,obs_value,x\n2000,5,0\n2001,6,1\n",
        "date,value,status\n2000,5,0\n2001,6,1\n",
        "date,value,dummy,era\n2000,5,0,before\n2001,6,1,after\n",
    ],
)
def test_a_column_called_value_does_not_hide_the_others(write, text):
    assert data.show(write("a.csv", text)).sample.values.tolist() == [[5, 0], [6, 1]]


def test_a_code_is_not_taken_for_the_start_of_another_country(write):
    path = write("a.csv", LAYOUTS["world_bank"].replace('"Spain","ESP"', '"Ukraine","UKR"'))
    with pytest.raises(InputError, match="no series has the code 'UK'; if you mean 'Ukraine'"):
        data.show(path, "UK")
    assert_array_equal(data.show(path, "Ukr,UKR").sample.values.T, [SPAIN, SPAIN])


def test_a_country_in_two_files_is_not_taken_from_the_first(write):
    wages = "geo,TIME_PERIOD,OBS_VALUE\nFRA,2015,7\nFRA,2016,8\n"
    files = [write("cpi.csv", LAYOUTS["eurostat"]), write("wages.csv", wages)]
    with pytest.raises(InputError, match="'FRA' could be any of the columns cpi_FRA and wages"):
        data.show(files, "FRA")


def test_a_label_typed_in_two_ways_is_reported(write):
    result = data.show(write("a.csv", LAYOUTS["panel"].replace("FRA", "fra", 1)))
    assert result.warnings == ("'fra' and 'FRA' are read as two series",)


def test_a_series_that_cannot_be_used_is_not_taken_for_the_start_of_another(write):
    text = "geo,time,value\nAUS,2015-Q1,1\n" + "".join(
        f"{geo},2015-0{month},{month}\n" for geo in ("AUSTRIA", "FRA") for month in (1, 2, 3)
    )
    path = write("a.csv", text)
    assert data.show(path, frequency="quarterly").sample.values.tolist() == [[1, 2, 2]]
    with pytest.raises(InputError, match="'AUS' is quarterly, and cannot be made monthly"):
        data.show(path, "AUS", frequency="monthly")
    with pytest.raises(InputError, match="'ABW' has no value"):
        data.show(write("b.csv", LAYOUTS["world_bank"].replace("France", "ABW2")), "ABW")


def test_vintages_across_the_top_are_not_dates(write):
    result = data.show(write("a.csv", "date,2019,2020\n2015,1,2\n2016,3,4\n2017,5,6\n"))
    assert result.to_dict()["series"] == {"2019": [1, 3, 5], "2020": [2, 4, 6]}


def test_a_eurostat_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Dataset:", "Prices"],
        ["Unit of measure", None, "Rate"],
        ["TIME", "2015", None, "2016", None, "2017"],
        ["GEO (Labels)"],
        ["France", 1.5, "b", -0.25, None, 2, "p"],
        ["Spain", 3.125, None, ":", None, 5.5],
        [":", "not available"],
    ]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert data.show(tmp_path / "a.xlsx", where="GEO (Labels)=France").to_dict()["series"] == {
        "France": FRANCE
    }


def test_dynares_mat_data(tmp_path):
    path, rate = tmp_path / "a.mat", np.array([1.5, np.nan, 2.5])
    savemat(path, {"r": rate[:, None], "y": [4.0, 5, 6], "beta": 0.99, "short": [1.0, 2]})
    result = data.show(path, first=2)
    assert_array_equal(result.sample.values.T, [[np.nan, 2.5], [5, 6]])
    assert result.warnings == ("left out short: the series are vectors of 3 values",)
    savemat(path, {"r": rate, "time": [1999.75, 2000, 2000.25]})
    assert data.show(path).dates == ["1999Q4", "2000Q1", "2000Q2"]
    names = np.array(["r", "y"], dtype=object)
    savemat(path, {"DATA__": np.c_[rate, [4, 5, 6]], "NAMES__": names, "INIT__": "1999Q4"})
    found = data.show(path, "y").to_dict()
    assert (found["dates"][-1], found["series"]) == ("2000Q2", {"y": [4, 5, 6]})
    savemat(path, {"table": np.eye(3)})
    with pytest.raises(InputError, match="found no series; save each one as a vector"):
        data.show(path)


def test_archives(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name, text in {"m.csv": RATE, "q.csv": GDP, "Metadata_a.csv": "a,b\n"}.items():
            archive.writestr(name, text)
    assert data.show(tmp_path / "a.zip").sample.names == ("RATE", "GDP")
    packed = gzip.compress(LAYOUTS["eurostat_tsv"].encode() + b"\n" * 999)
    (tmp_path / "a.tsv.gz").write_bytes(packed)
    assert data.show(tmp_path / "a.tsv.gz").to_dict()["series"]["FRA"] == FRANCE
    (tmp_path / "cut.gz").write_bytes(packed[:-20])
    with pytest.raises(InputError, match="damaged"):
        data.show(tmp_path / "cut.gz")
    monkeypatch.setattr(limits, "DATA_BYTES", 500)
    with pytest.raises(InputError, match="unpacked, the file passes the limit"):
        data.show(tmp_path / "a.tsv.gz")


@pytest.mark.parametrize(
    ("frequency", "values"),
    [("annual", [7.5, 8.5]), ("quarterly", [2.1, 5.1]), ("monthly", [1, 2, 3, 4, 5, 6, 7])],
)
def test_stacked_frequencies_are_picked_and_not_averaged(write, frequency, values):
    result = data.show(write("a.csv", ONS), "D7G7", frequency=frequency)
    assert (result.to_dict()["series"], result.warnings) == ({"D7G7": values}, ())


def test_a_stacked_file_takes_the_frequency_of_the_other(write):
    files = [write("a.csv", ONS), write("b.csv", fred("GDP", "2015", "QS", [1, 2, 3]))]
    assert data.show(files, "CPI").to_dict()["series"] == {"CPI": [2.1, 5.1]}
    files = [write("a.csv", ONS.partition('"2015 JAN')[0]), write("b.csv", RATE)]
    assert data.show(files, "CPI").to_dict()["series"] == {"CPI": [2.1, 5.1]}


@pytest.mark.parametrize(
    ("codes", "months", "span"),
    [
        ("Transform:,5,2", (1, 2, 3), "1959M01 to 1959M03"),
        ("factors,1,0\ntransform,5,2", (3, 6, 9), "1959Q1 to 1959Q3"),
    ],
)
def test_fred_md_and_qd_need_no_warning(write, codes, months, span):
    rows = "".join(f"{month}/1/1959,{month}.5,2\n" for month in months)
    result = data.show(write("a.csv", f"sasdate,RPI,S&P 500\n{codes}\n{rows},,\n"))
    assert (result.sample.span, result.warnings) == (span, ())
    assert result.to_dict()["series"]["RPI"] == [month + 0.5 for month in months]


def test_months_are_averaged_and_incomplete_quarters_have_no_value(write):
    result = data.show([write("rate.csv", RATE), write("gdp.csv", GDP)])
    assert result.dates == ["2000Q1", "2000Q2", "2000Q3", "2000Q4"]
    assert_array_equal(result.sample.values.T, [[np.nan, 3, 6, np.nan], [100, 101, 102, 103]])
    assert "2000Q1 and 2000Q4" in result.warnings[0]
    assert "Averaged from monthly to quarterly: RATE" in result.notes["sample"]


def test_transforms_come_after_the_average(write):
    result = data.show(write("a.csv", RATE), "g=dlog(RATE)", frequency="quarterly")
    assert_allclose(result.to_dict()["series"]["g"], [np.log(6 / 3)])


@pytest.mark.parametrize(
    ("frequency", "last", "closed", "expected"),
    [
        ("B", "2021-03-31", 2, ["2021M01", "2021M02", "2021M03"]),
        ("B", "2021-03-30", 2, ["2021M01", "2021M02"]),
        ("B", "2021-03-31", 8, ["2021M01", "2021M03"]),
        ("W-FRI", "2021-03-26", 0, ["2021M01", "2021M02", "2021M03"]),
        ("W-FRI", "2021-03-19", 0, ["2021M01", "2021M02"]),
    ],
)
def test_days_and_weeks_are_averaged_over_holidays(frequency, last, closed, expected):
    days = pd.date_range("2021-01-01", last, freq=frequency)
    days = days.difference(pd.bdate_range("2021-02-10", periods=closed))
    result = data.show(pd.DataFrame({"day_number": days.day}, days), frequency="monthly")
    found = pd.Series(result.to_dict()["series"]["day_number"], result.dates).dropna()
    assert found.index.tolist() == expected
    means = [np.mean(days.day[days.month == int(label[-2:])]) for label in expected]
    assert_allclose(found, means)


def test_one_name_in_two_files_gives_way_to_the_files_names(write):
    files = [write(f"{name}.csv", LAYOUTS["oecd"]) for name in ("cpi", "wages")]
    assert data.show(files, where="REF_AREA=FRA").to_dict()["series"] == {
        "cpi": FRANCE,
        "wages": FRANCE,
    }
    assert data.show(files).sample.names == ("cpi_FRA", "cpi_ESP", "wages_FRA", "wages_ESP")
    with pytest.raises(InputError, match="'OBS_VALUE' could be any of the columns cpi and wages"):
        data.show(files, "OBS_VALUE", where="REF_AREA=FRA")


def test_a_series_by_its_key_or_the_start_of_its_name(write):
    header = '"DATE","TIME PERIOD","Bank rate, daily (FM.A.U2)","Bank lending (BSI.A.U2)",t\n'
    rows = (f"{year}-12-31,{year},{k},{10 * k},0\n" for k, year in enumerate(YEARS, 1))
    path = write("a.csv", header + "".join(rows))
    for text in ("FM.A.U2", "FM", "bank r", "Bank rate, daily", "r=BSI_A_U2/10", "1*Bank_rate"):
        assert data.show(path, text).sample.values[:, 0].tolist() == [1, 2, 3], text
    assert "'FM' is 'Bank rate, daily (FM.A.U2)'" in data.show(path, "FM").notes["sample"]
    with pytest.raises(InputError, match=r"'Bank' could be any of .*; write more of the name"):
        data.show(path, "Bank")
    with pytest.raises(InputError, match="choose a series with --y; the data hold Bank rate"):
        data.breaks(path)


def test_the_command_line_joins_files(cli, us):
    frame = us.set_index(us.columns[0]).dropna()
    for name in ("tbilrate", "infl"):
        frame[name].to_csv(f"{name}.csv")
    assert cli("data", "breaks", "infl.csv", "--draws", 0, "--json").json["equations"]["infl"]
    with open("spec.yaml", "w") as spec:
        spec.write(
            "variables: [infl, tbilrate]\nshocks: {a: 1, b: 1}\n"
            "equations: [infl = a, tbilrate = b]\n"
        )
    squares = np.sum(frame[["tbilrate", "infl"]].to_numpy() ** 2)
    for spec in ([], ["spec.yaml"]):
        found = cli("data", "filter", *spec, "infl.csv", "tbilrate.csv", "--json").json
        assert found["log_likelihood"] == pytest.approx(
            -squares / 2 - len(frame) * np.log(2 * np.pi)
        )


@pytest.mark.parametrize(
    ("texts", "reading", "message"),
    [
        ([ONS], {}, "annual, quarterly and monthly dates.*choose one with --frequency"),
        ([GDP], {"frequency": "monthly"}, "quarterly, and cannot be made monthly"),
        ([GDP], {"frequency": "quartely"}, "did you mean 'quarterly'"),
        ([RATE], {"frequency": "annual"}, "no annual average, as every period lacks"),
        ([GDP, "a\n1\n2\n"], {}, r"1\.csv: joining files needs dates"),
        ([LAYOUTS["eurostat"]], {"where": "geo=FRO"}, "geo=FRO; did you mean 'FRA'"),
        ([LAYOUTS["eurostat"]], {"where": "goe=FRA"}, "no column 'goe' .*did you mean 'geo'"),
        ([LAYOUTS["eurostat"]], {"where": "FRA"}, "--where needs COLUMN=VALUE"),
        (
            [LAYOUTS["eurostat"] + "ESTAT:X(1.0),,A,PC,FRA,2016,9,p,\n"],
            {},
            ":7: the date 2016 .* is repeated from row 5",
        ),
        ([LAYOUTS["databank"] + "Prices,Spain,ESP,1,2,3\n"], {}, ":7: .* repeated from row 3"),
        ([LAYOUTS["databank"].replace("Spain", "Spain, The")], {}, ":3: this row has 7 cells"),
        (["Item,2019,,2020\n,H1,H2,H1\nGDP,1,2,3\n"], {}, ":3: .* column 3 has no date above"),
    ],
)
def test_faults_are_named(write, texts, reading, message):
    with pytest.raises(InputError, match=message):
        data.show([write(f"{k}.csv", text) for k, text in enumerate(texts)], **reading)
