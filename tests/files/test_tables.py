"""Tables as people save them give the same line as a clean one."""

from pathlib import Path

import pytest
from line_file_cases import CLEAN, LINE, LINE_IN_SECONDS, saved

from des_models.bernoulli import BernoulliLine
from des_models.distributions import Distribution
from des_models.line import Line, Station
from linetune.files import read

EXAMPLES = Path(__file__).parents[2] / "examples"
HEADER, BODY = CLEAN.split("\n", 1)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")

SAME = {
    "clean": CLEAN,
    **{e: CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "unicode text from excel": CLEAN.replace(",", "\t").replace(".", ",").encode("utf-16"),
    "semicolons": SEMICOLONS,
    "semicolons under a title with commas": f"Hall 2, line 3, May, draft\n{SEMICOLONS}",
    "declared separator": f"sep=;\n{SEMICOLONS}",
    "grouped digits": SEMICOLONS.replace("3600", "3.600,0").replace("5400", "5\xa0400"),
    "quoted decimal comma": CLEAN.replace("42.5", '"42,5"').replace("0.2", '"0,2"'),
    "title and key figures": f"Line 3,,\nName,Gearbox\n\n{CLEAN}",
    "empty rows and columns": CLEAN.replace("\n", ",,,\n,,\n\n"),
    "offset": "\n".join(f",,{row}" for row in CLEAN.splitlines()),
    "index column": "\n".join(f"{i or ''},{row}" for i, row in enumerate(CLEAN.splitlines())),
    "spaces": CLEAN.replace(",", "\xa0, "),
    "synonyms": f"Machine,CT,Dist.,C.V.,MTTF,Repair Time,Buffer size\n{BODY}",
    "case": f"STATION,CycleTime,Distribution,CV,Mtbf,mean time to repair,Buffer (slots)\n{BODY}",
    "deviation": CLEAN.replace(",cv,", ",Std. Dev.,").replace("0.2", "8.5"),
    "percent cv": CLEAN.replace("0.2", "20 %"),
    "distribution names": CLEAN.replace("lognormal", "Log Normal")
    .replace("constant", "FIXED")
    .replace("exponential", "Exp."),
    "never fails": CLEAN.replace("exponential,,,,", "exponential,-,N/A,–,n.a."),
    "totals": f"{CLEAN}Total,168.5,,,,,6\nAverage:,56.2,,,,,3\n",
    "unnamed totals": f"{CLEAN},168.5,,,,,6\n",
    "footnotes": f"{CLEAN}\nSource: time study\nAll figures were taken in May, by day\n",
    "key figures below": f"{CLEAN}\nShift length,480\nTakt time,95,s\n",
    "cv or deviation by row": CLEAN.replace("buffer", "buffer,sd").replace("600,4", "600,4,0"),
    "setup times": CLEAN.replace("buffer", "buffer,Setup time (min)").replace("600,4", "600,4,9"),
    "comment": CLEAN.replace("Drill", "# rebuilt in 2020, see log\nDrill"),
    "notes": f'{HEADER},Notes,Date,Operators,Model,# bufer\n{BODY[:-1]},"a,\nb",1/2/24,2,7,1\n',
    "second name": "\n".join(
        f"{row},{more}" for row, more in zip(CLEAN.splitlines(), ["Machine", *"ABC"], strict=True)
    ),
}
IN_SECONDS = {
    "headers": "station,Cycle time (s),distribution,cv,MTBF [h],mttr_min,buffer\n"
    "Säge,42.5,lognormal,0.2,1,4,2\nDrill,90,constant,,1.5,10,4\nPack,36,exponential,,,,\n",
    "cells": "station,cycle_time,distribution,cv,mtbf,mttr,buffer\n"
    "Säge,42.5s,lognormal,0.2,1 hour,4 Min,2\nDrill,1 min 30 s,,,90 min,600 sec,4\n"
    "Pack,0.6 min,exponential,,,,\n",
    "durations": "station,cycle_time,distribution,cv,MTBF (h:mm),MTTR (mm:ss),buffer\n"
    "Säge,0:00:42.5,lognormal,0.2,1:00,4:00,2\nDrill,0:01:30,,,1:30,10:00,4\n"
    "Pack,00:00:36,exponential,,,,\n",
    "row of units": "station,CT,distribution,cv,MTBF (min),MTTR,buffer\n,s,,-,min,[min],slots\n"
    "Säge,42.5,lognormal,0.2,60,4,2\nDrill,90,,,90,10,4\nPack,36,exponential,,,,\n",
    "header in two rows": "Station,Cycle time (s),,,MTBF (s),MTTR (s),Buffer\n"
    ",Mean,SD,Distribution\n"
    "Säge,42.5,8.5,lognormal,3600,240,2\nDrill,90,,,5400,600,4\nPack,36,,exponential\n",
    "deviation in the mean's unit": "station,CT (s),dist,Std. Dev.,MTBF (h),MTTR (min),buffer\n"
    "Säge,42.5,lognormal,8.5,1,4,2\nDrill,90,,,1.5,10,4\nPack,36,exponential,,,,\n",
    "availability": "station,CT (s),distribution,cv,Availability,MTTR (min),buffer\n"
    "Säge,42.5,lognormal,0.2,93.75%,4,2\nDrill,90,,,0.9,10,4\nPack,36,exponential,,100%,,\n",
    "availability in percent": "station,CT (s),distribution,cv,Uptime %,MTBF (h),buffer\n"
    "Säge,42.5,lognormal,0.2,93.75,1,2\nDrill,90,,,90,1.5,4\nPack,36,exponential,,-,-,\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_the_same_line(tmp_path, content):
    assert read(saved(tmp_path, content)) == LINE


@pytest.mark.parametrize("content", IN_SECONDS.values(), ids=IN_SECONDS)
def test_units_are_converted(tmp_path, content):
    assert read(saved(tmp_path, content)) == LINE_IN_SECONDS


def test_rates_stand_for_times(tmp_path):
    plain = "station,rate,failure_rate,repair_rate\nA,2,0.01,0.125\nB,4,0,0.1\n"
    assert read(saved(tmp_path, plain)) == Line(
        [Station("A", 0.5, mtbf=100, mttr=8), Station("B", 0.25)]
    )
    timed = "station,Rate (parts/h),Failure rate (1/h),mttr_min\nA,90,0.5,3\nB,2/min,,\n"
    assert read(saved(tmp_path, timed)) == Line(
        [Station("A", 2 / 3, mtbf=120, mttr=3), Station("B", 0.5)], time_unit="min"
    )


def test_every_distribution_parameter(tmp_path):
    table = (
        "station,CT,distribution,phases,CT min,mode,CT max,values,mtbf,MTBF distribution,"
        "MTBF cv,mttr,Repair time SD\n"
        "A,4,Erlang-2,,,,,,100,weibull,0.5,8,2\nB,4,erlang,3\nC,,uniform,,2,,6\n"
        "D,,,,1,2,6\nE,,,,,,,3; 4.5; 6\n"
    )
    a, *others = read(saved(tmp_path, table)).stations
    assert (a.uptime, a.repair) == (
        Distribution("weibull", 100, 0.5),
        Distribution("gamma", 8, 0.25),
    )
    assert [station.processing for station in (a, *others)] == [
        Distribution("erlang", 4, phases=2),
        Distribution("erlang", 4, phases=3),
        Distribution("uniform", low=2, high=6),
        Distribution("triangular", low=1, mode=2, high=6),
        Distribution("empirical", values=[3, 4.5, 6]),
    ]


def test_bounds_costs_and_routes(tmp_path):
    table = (
        "Station,CT,Min. buffer,Buffer max,Slot cost (€),# machines,Scrap %,Rework,Rework to,Next\n"
        "10,5,1,9,€2.50,2,3,,,\n20,5,,,,,,10%,10,30: 60%; Exit: 40%\n30,5\n"
    )
    assert read(saved(tmp_path, table)) == Line(
        [
            Station("10", 5, min_buffer=1, max_buffer=9, slot_cost=2.5, machines=2, scrap=0.03),
            Station("20", 5, rework=0.1, rework_to="10", next={"30": 0.6, "exit": 0.4}),
            Station("30", 5),
        ]
    )


def test_reliabilities_make_a_bernoulli_line(tmp_path):
    line = read(saved(tmp_path, "Machine;Reliability;Buffer\nA;0,9;3\nB;85%;\nC;0,975;\n"))
    assert line == BernoulliLine([0.9, 0.85, 0.975], [3, 1], "ABC")


def test_assumptions_are_stated_once(tmp_path):
    table = "station,ct,cv,mtbf,mttr,buffer,Owner\nA,1,,9,1,1,x\nB,1,.5,9,1,1\nC,1,,,,4\nSum,3\n"
    line = read(saved(tmp_path, table, "hall 2.csv"))
    assert line.name == "hall 2"
    assert set(line.assumptions) == {
        "Cycle times are taken to be constant at A and C.",
        "Cycle times are taken to be gamma at B.",
        "Times between failures are taken to be exponential.",
        "Repair times are taken to be exponential.",
        "The buffer after C is ignored: parts leave the line there.",
        "Rows ignored as totals or remarks: 5.",
        "Columns ignored: 'Owner'.",
    }


@pytest.mark.parametrize(
    ("name", "encoding"), [("Fräse größer", "cp1252"), ("Токарный станок", "cp1251")]
)
def test_a_guessed_code_page_is_stated(tmp_path, name, encoding):
    line = read(saved(tmp_path, f"station,ct\n{name},1\n".encode(encoding)))
    assert line.stations[0].name == name
    assert any(encoding in assumption for assumption in line.assumptions)


def test_the_examples():
    gearbox = read(EXAMPLES / "gearbox.csv")
    assert (sum(gearbox.buffers), gearbox.time_unit) == (20, "s")
    on_pallets = read(EXAMPLES / "gearbox_conwip.toml")
    assert (on_pallets.stations, on_pallets.conwip) == (gearbox.stations, 18)
    assert read(EXAMPLES / "pump_assembly.csv").layout.feeders[3] == (1, 2)
