"""Read one file of each format that needs another library. CI runs this with the lowest declared versions."""

import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl
import scipy.io
import scipy.sparse

import qap_mpi

FLOWS = np.array([[0, 5, 0, 1], [0, 0, 2, 0], [3, 0, 0, 4], [0, 6, 0, 0]])
LINKS = [(i, j, FLOWS[i, j]) for i, j in np.argwhere(FLOWS)]


def write_workbook(path):
    book = openpyxl.Workbook()
    for row in FLOWS.tolist():
        book.active.append(row)
    book.save(path)


def write_graphml(path):
    """By hand, since networkx 3.0 cannot write it with NumPy 2."""
    nodes = "".join(f'<node id="{i}"/>' for i in range(len(FLOWS)))
    edges = "".join(f'<edge source="{i}" target="{j}"><data key="w">{w}</data></edge>' for i, j, w in LINKS)
    key = '<key id="w" for="edge" attr.name="weight" attr.type="int"/>'
    path.write_text(f'<graphml>{key}<graph edgedefault="directed">{nodes}{edges}</graph></graphml>')


WRITERS = {
    "f.csv": lambda path: np.savetxt(path, FLOWS, delimiter=","),
    "f.json": lambda path: path.write_text(str(FLOWS.tolist())),
    "f.npy": lambda path: np.save(path, FLOWS),
    "f.npz": lambda path: scipy.sparse.save_npz(path, scipy.sparse.csr_matrix(FLOWS)),
    "f.mtx": lambda path: scipy.io.mmwrite(str(path), scipy.sparse.coo_matrix(FLOWS)),
    "full.mat": lambda path: scipy.io.savemat(path, {"F": FLOWS}),
    "sparse.mat": lambda path: scipy.io.savemat(path, {"F": scipy.sparse.csc_matrix(FLOWS * 1.0)}),
    "old.mat": lambda path: scipy.io.savemat(path, {"F": FLOWS * 1.0}, format="4"),
    "f.gml": lambda path: nx.write_gml(nx.from_numpy_array(FLOWS, create_using=nx.DiGraph), path),
    "f.graphml": write_graphml,
    "f.xlsx": write_workbook,
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name, write in WRITERS.items():
            write(path := Path(folder, name))
            assert np.array_equal(qap_mpi.load(flow=path, links=path, strict=True).A, FLOWS), name
    print(f"read {len(WRITERS)} formats")
