import numpy as np
import pandas as pd
import pytest

import mec_bench

ID = "MEC-OORAA-v0"
SHORT = {"episodes": 3, "steps": 12}


def test_a_sweep_over_the_environment_equals_comparisons(workplace):
    ranges = [[500, 1500], [1000, 2000]]
    mec_bench.sweep(ID, "paper,random", over={"arrival_bits": ranges}, out="r", report=False, **SHORT)
    swept = pd.read_csv("r/episodes.csv")
    for bits in ranges:
        alone = mec_bench.compare(ID, "paper,random", config={"arrival_bits": bits}, **SHORT).episodes
        part = swept[swept.arrival_bits == str(bits)].drop(columns="arrival_bits").reset_index(drop=True)
        pd.testing.assert_frame_equal(part, alone, rtol=1e-12)


def test_policies_that_lack_or_fix_the_parameter_are_played_once():
    result = mec_bench.sweep(ID, "paper,paper(v=1e10),random", over={"v": np.array([1e10, 1e11])}, **SHORT)
    table = result.episodes
    assert table.groupby("policy").size().to_dict() == {"paper": 6, "paper(v=1e10)": 3, "random": 3}
    assert table[table.policy != "paper"].v.isna().all()
    fixed = {each["value"]: each["verdict"] for each in result.summary["results"] if "v=" in each["policy"]}
    assert fixed[1e10] == "identical" != fixed[1e11]


def test_a_factorys_parameter_can_be_swept(workplace):
    table = mec_bench.sweep(ID, "py:mine.Constant", over="level=[-1,1]", **SHORT).episodes
    energy_j = table.groupby("level").energy_j.mean()
    assert energy_j[-1] == 0 < energy_j[1]


def test_the_saving_is_at_equal_delay_not_at_equal_v():
    values = [1e10, 3e10, 1e11, 3e11]
    policies = "paper,best(v=7e10),paper(v=2e11),paper(v=1e13)"
    result = mec_bench.sweep(ID, policies, over={"v": values}, episodes=8, steps=150)
    savings = {each["policy"]: each.get("saving") for each in result.summary["frontier"]["points"]}
    curve = result.episodes.groupby("v")[["delay_s", "energy_j"]].mean()
    best = result.episodes[result.episodes.policy == "best(v=7e10)"]
    paper_j = np.exp(np.interp(np.log(best.delay_s.mean()), np.log(curve.delay_s), np.log(curve.energy_j)))
    found = savings["best(v=7e10)"]
    assert found["mean"] == pytest.approx(1 - best.energy_j.mean() / paper_j)
    assert 0 < found["low"] < found["mean"] < found["high"] < 1
    assert abs(savings["paper(v=2e11)"]["mean"]) < 0.05  # frugal only by being slow
    assert savings["paper(v=1e13)"]["mean"] is None
    assert "off the curve" in str(result)


def test_a_policy_is_left_out_where_it_refuses_the_size():
    result = mec_bench.sweep("MEC-HMAOA-v0", "local,exhaustive", over={"num_devices": [3, 100]}, **SHORT)
    assert set(result.episodes[result.episodes.policy == "exhaustive"].num_devices) == {3}
    assert any("exhaustive is left out at num_devices=100" in note for note in result.summary["notes"])
    with pytest.raises(ValueError, match="exhaustive"):
        mec_bench.compare("MEC-HMAOA-v0", "exhaustive", config={"num_devices": 100})
