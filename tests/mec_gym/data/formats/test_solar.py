from datetime import datetime, timedelta

import numpy as np
import pytest

from mec_gym.data import inspect_file, read_irradiance

pytestmark = pytest.mark.filterwarnings("error")

YEARS = [1988, 1996, 1990, 1980, 1986, 1989, 1981, 2001, 2003, 1980, 1994, 1980]


def typical_year():
    lines = [
        '700000,"SOME FIELD",XX,-5.0,36.0,-80.0,200',
        "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),ETRN (W/m^2),GHI (W/m^2),GHI source,GHI uncert (%)",
    ]
    for k in range(8760):
        hour = datetime(2001, 1, 1) + timedelta(hours=k)
        lines.append(f"{hour:%m/%d}/{YEARS[hour.month - 1]},{hour.hour + 1:02}:00,1,2,{k % 997},1,8")
    return "\n".join(lines) + "\n"


def test_a_typical_year_runs_in_calendar_order_whatever_its_years(write):
    sun = read_irradiance(write(typical_year()))
    assert sun.origin.format == "tmy3"
    np.testing.assert_array_equal(sun.time_s, 3600 * np.arange(8760))
    np.testing.assert_array_equal(sun.ghi_w_per_m2, np.arange(8760) % 997)


def test_tmy3_agrees_with_pvlib(write):
    iotools = pytest.importorskip("pvlib.iotools")
    path = write(typical_year())
    theirs, _ = iotools.read_tmy3(path, coerce_year=2001)
    sun = read_irradiance(path)
    np.testing.assert_array_equal(sun.time_s, (theirs.index - theirs.index[0]).total_seconds())
    np.testing.assert_array_equal(sun.ghi_w_per_m2, theirs["ghi"])


def test_nsrdb_across_new_year(write):
    text = (
        "Source,Location ID,Latitude,Longitude,GHI Units\nNSRDB,1,40.5,-108.5,w/m2\n"
        "Year,Month,Day,Hour,Minute,Clearsky GHI,GHI,,\n"
        "2018,1,1,0,0,9,2,,\n2017,12,31,23,30,9,1,,\n2018,1,1,0,30,9,3,,\n"
    )
    facts = inspect_file(write(text))
    assert (facts["kind"], facts["format"], facts["count"], facts["step_s"]) == (
        "irradiance",
        "nsrdb",
        3,
        1800,
    )
    assert (facts["peak_ghi_w_per_m2"], facts["peak_at"]) == (3, "2018-01-01T00:30:00")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,ghi\n0,100\n1800,250.5", {}),
        ("0,100\n1800,250.5", {}),
        ("time(UTC),G(h)\n20070101:1200,100\n20070101:1230,250.5", {}),
        (",ghi\n2020-01-01 12:00:00-07:00,100\n2020-01-01 12:30:00-07:00,250.5", {}),
        ("GHI;Timestamp\n250,5;14.03.2024 12:30\n100;14.03.2024 12:00", {}),
        ("hour,GHI (kW/m²)\n12,0.1\n12.5,0.2505", {}),
        ("time,ghi_wh_m2\n12:00,50\n12:30,125.25", {}),
        ("date,hour,ghi\n2024-03-14,23.5,100\n2024-03-15,0,250.5", {}),
        ("t,sun\n0,0.1\n30,0.2505", {"ghi": "sun", "ghi_unit": "kW/m2", "time_unit": "min"}),
    ],
)
def test_plain_tables(write, text, options):
    sun = read_irradiance(write(text), **options)
    assert sun.time_s.tolist() == [0, 1800]
    np.testing.assert_allclose(sun.ghi_w_per_m2, [100, 250.5])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,ghi\n0,5\n60,-9999", 'line 3: ghi .* is outside 0 to 2500 .*missing="skip"'),
        ("time,ghi\n0,5\n60,", "line 3: ghi is empty"),
        ("time,ghi\n0,5\n0,6", "lines 2 and 3 give different GHI"),
        ("time,ghi (cal/m2)\n0,5", "pass ghi_unit="),
        ("a,ghi\n0,5", "no column of times"),
        ("time,dni\n0,5", "found no columns for time and GHI"),
    ],
)
def test_refusals(write, text, message):
    with pytest.raises(ValueError, match=message):
        read_irradiance(write(text))


@pytest.mark.parametrize(
    ("rows", "ghi", "message"),
    [
        ("0,-2\n60,5", [0, 5], "under zero .* line 2"),
        ("0,5\n60,-9999\n120,7", [5, 7], "skipped: 1, the first on line 3"),
        ("0,5\n60,5\n120,5\n9000,5", [5] * 4, "from line 4 to line 5"),
        ("0,0.2\n60,0.9", [0.2, 0.9], "kW/m2"),
    ],
)
def test_warnings(write, rows, ghi, message):
    with pytest.warns(UserWarning, match=message):
        assert read_irradiance(write("time,ghi\n" + rows), missing="skip").ghi_w_per_m2.tolist() == ghi


def power(unit, columns, rows):
    return (
        "-BEGIN HEADER-\nNASA/POWER Source Data\nParameter(s):\nCLRSKY_SFC_SW_DWN  Under a clear sky (W/m^2)\n"
        f"ALLSKY_SFC_SW_DWN  Under any sky ({unit})\n-END HEADER-\n"
        f"{columns},CLRSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DWN\n{rows}"
    )


CAMS = (
    "# 2. Clear sky GHI. Without clouds (W/m2)\n# 3. GHI. At ground level (Wh/m2)\n"
    "#13. The season's code 1.0 means summer\n"
    "# Observation period;Clear sky GHI;GHI\n"
    "2023-{}T00:00:00.0/2023-{}T00:00:00.0;1;{}\n2023-{}T00:00:00.0/2023-{}T00:00:00.0;1;{}\n"
)


@pytest.mark.parametrize(
    ("text", "name", "step_s"),
    [
        (power("kW-hr/m^2/day", "YEAR,MO,DY", "2022,5,1,9,2.4\n2022,5,2,9,7.2"), "nasa-power", 86400),
        (power("MJ/m^2/day", "YEAR,DOY", "2020,366,9,8.64\n2021,1,9,25.92"), "nasa-power", 86400),
        (power("MJ/hr", "YEAR,MO,DY,HR", "2022,5,1,7,9,0.36\n2022,5,1,8,9,1.08"), "nasa-power", 3600),
        (CAMS.format("01-01", "02-01", 100 * 31 * 24, "02-01", "03-01", 300 * 28 * 24), "cams", 31 * 86400),
        (
            "time,G(h)\n20120501:0710,100\n20120501:0810,300\n\nG(h): on the flat (W/m2)\nAn agency, 2024",
            "pvgis",
            3600,
        ),
        ("time,ghi\n0,0.1\n60,0.3\n\nGHI: global irradiance in kW/m²\n", "csv", 60),
        ("Units: J/cm2\nwhen,ghi\n2022-05-01 07:00,36\n2022-05-01 08:00,108", "csv", 3600),
        ("date,GHI (kWh/m2/day)\n2022-05-01,2.4\n2022-05-03,7.2", "csv", 172800),
        ("A site with 1650 kWh/m2 a year\ntime,ghi\n0,100\n60,300", "csv", 60),
    ],
)
def test_a_unit_counts_wherever_it_is_stated(write, text, name, step_s):
    sun = read_irradiance(write(text))
    assert (sun.origin.format, sun.time_s.tolist()) == (name, [0, step_s])
    np.testing.assert_allclose(sun.ghi_w_per_m2, [100, 300])


def test_cams_agrees_with_pvlib(write):
    about = "# Summarization (integration) period: 0 year 0 month 1 day 0 h 0 min 0 s\n"
    path = write(about + CAMS.format("06-01", "06-02", 6100, "06-02", "06-03", 3300))
    theirs = pytest.importorskip("pvlib.iotools").read_cams(path)[0]
    np.testing.assert_allclose(read_irradiance(path).ghi_w_per_m2, read_irradiance(theirs).ghi_w_per_m2)


@pytest.mark.parametrize(
    ("rows", "message", "unit"),
    [
        ("2022-05-01,4.1\n2022-05-02,6.3", "very little.*kWh/m2/day", "kWh/m2/day"),
        ("2022-05-01 11:00,2.1\n2022-05-01 12:00,2.9", "very little.*MJ/m2", "MJ/m2"),
        ("2022-12-01,900\n2022-12-02,1400", "too much", "Wh/m2"),
    ],
)
def test_implausible_sunlight_is_told_until_its_unit_is_given(write, rows, message, unit):
    with pytest.warns(UserWarning, match=message):
        read_irradiance(write("time,ghi\n" + rows))
    read_irradiance(write("time,ghi\n" + rows), ghi_unit=unit)


def test_a_typical_year_in_local_time_is_the_same_through_pvlib(write):
    path = write(typical_year())
    theirs, _ = pytest.importorskip("pvlib.iotools").read_tmy3(path)
    assert read_irradiance(theirs["ghi"]) == read_irradiance(theirs) == read_irradiance(path)


@pytest.mark.parametrize(
    ("names", "advice"), [("P,G(i),H_sun", r'pass ghi="G\(i\)"'), ("Gb(i),Gd(i),Gr(i)", "the sum of Gb")]
)
def test_sunlight_on_a_panel_is_not_taken_for_ghi(write, names, advice):
    path = write(f"Slope: 30 deg.\ntime,{names}\n20160601:1010,7,500,3\n20160601:1110,8,600,4\n")
    with pytest.raises(ValueError, match=advice):
        inspect_file(path)
    assert read_irradiance(path, ghi=names.split(",")[1]).ghi_w_per_m2.tolist() == [500, 600]
