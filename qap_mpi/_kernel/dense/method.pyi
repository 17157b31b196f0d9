from qap_mpi._kernel import Construction, LocalSearch, Loop, Walk

class Method(Loop):
    """A loop whose iterations each construct a solution, and then improve it."""

class Grasp(Method):
    """A method whose iteration is one construction and one local search."""

    def __init__(self, walk: Walk, construction: Construction, search: LocalSearch) -> None: ...
