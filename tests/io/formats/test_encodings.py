"""Bytes become the text that was saved."""

import gzip
import sys

import numpy as np
import pytest
from processes import finish
from saved_files import flows_of, load_flows, write

from qap_mpi import InputError, load

GERMAN = ["Büro", "Küche", "Gießerei"]
FRENCH = ["Réception", "Dépôt", "Contrôle"]
RUSSIAN = ["Склад", "Сборка", "Офис"]
JAPANESE = ["倉庫", "事務所", "組立"]
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


def chain(names):
    """Return an edge list as Excel writes it, and its flows."""
    first, second, third = names
    return f"from;to;trips\r\n{first};{second};5\r\n{second};{third};2\r\n", {(first, second): 5, (second, third): 2}


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *((encoding, names) for encoding in UNICODE for names in (GERMAN, JAPANESE, ["→", "①", "×2"])),
        *(("cp1252", names) for names in (GERMAN, FRENCH, ["Ä", "Ö", "Ü"], ["Baño", "Área", "Línea"])),
        ("cp1252", ["Bob’s", "Hall – 2", "20°C"]),
        ("cp1252", ["a–b", "5€", "é"]),
        ("cp1251", RUSSIAN),
        ("cp1253", ["Αποθήκη", "Γραφείο", "Κοπή"]),
        ("cp932", JAPANESE),
        ("gbk", ["仓库", "车间", "办公室"]),
        ("cp949", ["창고", "사무실", "조립"]),
    ],
)
def test_what_a_spreadsheet_saves_needs_no_option(encoding, names):
    text, flows = chain(names)
    assert flows_of(load_flows(text.encode(encoding), strict=True)) == flows


@pytest.mark.parametrize(("encoding", "names"), [("cp1251", RUSSIAN), ("cp932", JAPANESE), ("cp1252", GERMAN)])
def test_a_few_names_tell_the_encoding_of_a_long_file(encoding, names):
    first, second, third = names
    rows = [f"{i};{i + 1};{i % 7 + 1}" for i in range(40_000)]
    text = "\n".join(["from;to;trips", *rows, f"{first};{second};1", f"{second};{third};1"])
    instance = load(flow=write(text.encode(encoding)), topology="line:50000")
    assert set(names) <= set(instance.facilities)


def test_a_name_is_one_facility_in_a_file_that_two_programs_wrote():
    data = "from,to,trips\nGröße,Lager,5\n".encode() + "Größe,Labor,4\n".encode("cp1252")
    assert flows_of(load_flows(data)) == {("Größe", "Lager"): 5, ("Größe", "Labor"): 4}


@pytest.mark.parametrize(
    ("encoding", "names"), [("cp850", GERMAN), ("mac-roman", FRENCH), ("cp1250", ["Łódź", "Montaż", "Obróbka"])]
)
def test_another_latin_code_page_gives_the_right_numbers_and_with_the_option_the_right_names(encoding, names):
    text, flows = chain(names)
    assert list(flows_of(load_flows(text.encode(encoding))).values()) == list(flows.values())
    assert flows_of(load_flows(text.encode(encoding), encoding=encoding)) == flows


def test_the_option_names_any_encoding():
    text, flows = chain(RUSSIAN)
    assert flows_of(load_flows(text.encode("koi8-r"), encoding="koi8-r")) == flows
    with pytest.raises(InputError, match="line 2: expected text in utf-8, but found other bytes"):
        load_flows(text.encode("koi8-r"), encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_the_head_of_a_long_file_gives_its_size_in_any_encoding(encoding):
    text = "# Größe\n600\n" + ("1 " * 600 + "\n") * 1200
    instance = load(write(gzip.compress(text.encode(encoding), 1), "x.dat"))
    assert np.array_equal(instance.B, np.ones((600, 600)))


def test_ascii_does_not_wait_for_the_detector():
    write(chain(["Saw", "Press", "Weld"])[0])
    script = "import sys, qap_mpi; qap_mpi.load(flow='f.txt', topology='line:3'); print('chardet' in sys.modules)"
    assert finish([sys.executable, "-c", script]).stdout == "False\n"
