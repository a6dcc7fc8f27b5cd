import pytest

from mec_gym.data import inspect_file, read_trace
from mec_gym.data.arrays import trace_from_array

pytestmark = pytest.mark.filterwarnings("error")

SCRIPT = '$node_(0) set X_ 11.501\n$node_(0) set Y_ 48.1\n$ns_ at 0 "$node_(0) setdest 11.501 48.101 {}"\n'


@pytest.mark.parametrize(
    "text", ["0 11.501 48.1 10 11.501 48.101", SCRIPT.format(11.1195), SCRIPT.format(1e-4)]
)
def test_degrees_are_noticed_in_simulators_formats(write, text):
    with pytest.warns(UserWarning, match="taken as longitude and latitude"):
        trace = read_trace(write(text))
    assert (trace.degrees, trace.duration_s) == (True, pytest.approx(10))
    assert not read_trace(write(text), units="metres").degrees


def test_degrees_are_noticed_where_metres_are_stated(write):
    with pytest.warns(UserWarning, match="look like longitude and latitude"):
        read_trace(write("t,x_m,y_m\n0,11.501,48.1\n9,11.502,48.1"))
    with pytest.warns(UserWarning, match="look like longitude and latitude"):
        trace_from_array([[-37.811, 144.96], [-37.812, 144.97]])


def test_a_lost_fix_is_left_out_and_a_far_one_is_told(write):
    rows = "t,lon,lat\n0,11.5,48.1\n90000,{}\n180000,11.5,48.101\n190000,11.5,48.102"
    facts = inspect_file(write(rows.format("0,0")))
    assert facts["extent_m"] == pytest.approx([0, 222.39], abs=0.01)
    assert "(0, 0) were left out: 1, one of them on line 3" in facts["warnings"][0]
    with pytest.warns(UserWarning, match="far from all the other positions: line 3"):
        read_trace(write(rows.format("1.5,48.1")))
    assert len(read_trace(write("t,lon,lat\n0,0.001,0\n60,0,0\n120,-0.001,0")).xy) == 3
