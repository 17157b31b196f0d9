"""Workbooks, and the files of NumPy and MATLAB."""

import io
import re
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
import scipy.sparse
import xlsxwriter
from saved_files import flows_of, write

from qap_mpi import InputError, Instance, load
from qap_mpi.io.formats.workbook import workbook_parts
from qap_mpi.io.options import Reading

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

A = np.array([[0, 3, 1], [3, 0, 4], [1, 5, 0]])
B = np.array([[0, 2, 7], [6, 0, 9], [8, 1, 0]])
GROUPED = [["from", "to", "trips"], ["a", "b", 5], [None, "c", 7], ["b", "c", 2]]
FLOWS = {("a", "b"): 5, ("a", "c"): 7, ("b", "c"): 2}


def save_workbook(rows, merged=(), formats=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merged_cells.add(cells)
    for cell, number_format in (formats or {}).items():
        book.active[cell].number_format = number_format
    book.save("f.xlsx")


def edit_workbook(member, edit):
    with zipfile.ZipFile("f.xlsx") as archive:
        members = {name: archive.read(name).decode() for name in archive.namelist()}
    members[member] = edit(members[member])
    with zipfile.ZipFile("f.xlsx", "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)


def workbook_flows():
    return flows_of(load(flow="f.xlsx", topology="line:9"))


def test_a_merged_label_is_that_of_each_row():
    save_workbook(GROUPED, ["A2:A3"])
    assert workbook_flows() == FLOWS
    edit_workbook(
        "xl/worksheets/sheet1.xml", lambda xml: re.sub("<(/?)(?=\\w)", r"<\1x:", xml.replace("xmlns=", "xmlns:x="))
    )
    assert workbook_flows() == FLOWS
    save_workbook([[None, "Trips in May"], [], *([None, *row] for row in GROUPED)], ["B1:XFD1", "B4:B5"])
    assert workbook_flows() == FLOWS
    save_workbook([GROUPED[0], [1, 2, 5], [None, 3, 7]], ["A2:A3"])
    assert workbook_flows() == {("1", "2"): 5, ("1", "3"): 7}


@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        ([GROUPED[0], ["a", "b", 5], ["a", "c", None], ["b", "c", 2]], "C2:C3"),
        ([[None, "a", "b", "c"], ["a", 0, 5, None], ["b", 1, 0, 2], ["c", 3, 4, 0]], "C2:D2"),
    ],
)
def test_a_merged_flow_is_refused(rows, merged):
    save_workbook(rows, [merged])
    with pytest.raises(InputError, match=r"line 2, column 3: one number is merged|line 3, column 3: the cell is empty"):
        load(flow="f.xlsx", topology="line:9", empty_cells="zero")


def test_an_escaped_line_break_is_a_blank_in_a_name():
    with xlsxwriter.Workbook("f.xlsx") as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([GROUPED[0], ["Paint\r\nshop", "Dock", 5], ["Dock", "Paint shop", 1]]):
            sheet.write_row(line, 0, row)
    assert workbook_flows() == {("Paint shop", "Dock"): 5, ("Dock", "Paint shop"): 1}


def test_a_cell_that_shows_a_percentage_is_one():
    save_workbook([[0.025, 0.07, 1, 2.5, 0.025]], formats={"A1": "0%", "B1": "0.00%", "C1": "0%", "D1": '0.0"%"'})
    (part,) = workbook_parts(Path("f.xlsx").read_bytes(), "f.xlsx").values()
    assert part.decode(Reading()).row(0) == ["2.5%", "7%", "100%", "2.5", "0.025"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml", "Strict Open XML"),
        ("<workbook ", '<!DOCTYPE workbook [<!ENTITY x "y">]><workbook ', "declares a document type"),
    ],
)
def test_xml_that_is_not_read_is_refused_by_name(old, new, cause):
    save_workbook(GROUPED)
    edit_workbook("xl/workbook.xml", lambda xml: xml.replace(old, new))
    with pytest.raises(InputError, match=cause):
        workbook_flows()


def test_a_formula_needs_a_stored_value():
    with xlsxwriter.Workbook("f.xlsx") as book:
        sheet = book.add_worksheet()
        for line, row in enumerate([["from", "to", "n"], ["a", "b", "=2*40"], ["b", "c", 1]]):
            sheet.write_row(line, 0, row)
    with pytest.raises(InputError, match="line 2, column 3: the formula has no stored value"):
        workbook_flows()
    edit_workbook("xl/worksheets/sheet1.xml", lambda xml: xml.replace("</f><v>0<", "</f><v>80<"))
    assert workbook_flows() == {("a", "b"): 80, ("b", "c"): 1}


def test_a_hidden_sheet_and_an_error_count_only_if_they_are_asked_for():
    book = openpyxl.Workbook()
    sheets = {
        "Trips": [["from", "to", "weight", "check"], ["a", "b", 2, "#REF!"]],
        "Distances": [[0, 1], [1, 0]],
        "linear": [[9, 0], [0, 9]],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book["linear"].sheet_state = "hidden"
    book.save("plant.xlsx")
    with pytest.warns(UserWarning, match="left out linear"):
        assert load("plant.xlsx").C is None
    assert load("plant.xlsx", flow_sheet="trips", distance_sheet=2, linear_sheet="linear").C.sum() == 18
    with pytest.raises(InputError, match="line 2, column 4: holds the error #REF!"):
        load("plant.xlsx", flow_columns="from,to,check")


def test_numpy_files():
    np.savez_compressed("x.npz", A=A, B=B, C=A)
    assert load("x.npz").digest == Instance(A, B, A).digest
    np.savez("y.npz", flow=A, distance=B)
    np.save("a.npy", A.astype("int8"))
    np.save("b.npy", np.asfortranarray(B, float))
    assert load("y.npz").digest == load(flow="a.npy", distance="b.npy").digest == Instance(A, B).digest


def test_numpy_files_that_are_refused():
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)})
    with zipfile.ZipFile("huge.npz", "w") as archive:
        archive.writestr("A.npy", header.getvalue())
    np.savez("objects.npz", A=A.astype(object), B=B)
    write(Path("objects.npz").read_bytes()[:100], "cut.npz")
    causes = {"huge.npz": "past the limit", "objects.npz": "real numbers", "cut.npz": "cannot be read"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}.*{cause}"):
            load(name)


def test_matlab_files_of_every_kind():
    scipy.io.savemat("chain.mat", {"F": scipy.sparse.eye(6000, k=1, dtype=bool, format="csc"), "title": "a chain"})
    assert load(flow="chain.mat", topology="line:6000").cost(range(6000)) == 5999
    assert load(flow=write("0 2 \n3 0 \n", "text.mat"), topology="line:2").A.tolist() == [[0, 2], [3, 0]]
