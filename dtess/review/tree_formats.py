"""Trees as GraphML and as Open-PSA event trees."""

import io
import re
from collections import defaultdict
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from dtess.inputs.errors import refusal
from dtess.inputs.words import printable
from dtess.results.run import RunResult
from dtess.results.story import happening, outcome
from dtess.results.tree import TreeNode

_DEEPEST = 120


def _xml_text(text: str) -> str:
    return re.sub("[\ufffe\uffff]", "?", printable(text))


def graphml(trees: Mapping[str, RunResult]) -> bytes:
    """One directed graph. With several trees, node 5 of the second has the id tree2-node5.

    An id must be a single XML token, so the tree's name is the attribute `tree`.
    """
    import networkx

    graph = networkx.DiGraph()
    for number, (name, run) in enumerate(trees.items(), start=1):
        prefix = f"tree{number}-node" if len(trees) > 1 else ""
        for row in run._rows():
            cells = {
                key: _xml_text(cell) if isinstance(cell, str) else cell
                for key, cell in ({"tree": name} | row).items()
                if cell is not None and key not in ("node", "parent")
            }
            graph.add_node(f"{prefix}{row['node']}", **cells)
            if row["parent"] is not None:
                ends = (f"{prefix}{row[key]}" for key in ("parent", "node"))
                graph.add_edge(*ends, probability=row["branch_probability"])
    content = io.BytesIO()
    networkx.write_graphml_xml(graph, content, infer_numeric_types=True)
    return content.getvalue()


def open_psa(trees: Mapping[str, RunResult]) -> bytes:
    """An initiating event and an event tree for each, in the Model Exchange Format.

    The sequence that ends in node 5 of the second tree is named tree2-node5.
    """
    root = Element("opsa-mef")
    for number, (name, run) in enumerate(trees.items(), start=1):
        tree = f"tree{number}"
        start = SubElement(root, "define-initiating-event", name=f"{tree}-start")
        start.set("event-tree", tree)
        SubElement(start, "label").text = _xml_text(f"{name}, {run.operator}")
        _event_tree(SubElement(root, "define-event-tree", name=tree), tree, run)
    indent(root)
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def _event_tree(tree: Element, name: str, run: RunResult) -> None:
    children = defaultdict(list)
    forks: dict[int, int] = {}
    for node in run.nodes:
        children[node.parent].append(node)
    for node in run.nodes:
        forks[node.id] = (
            0 if node.parent is None else forks[node.parent] + (len(children[node.parent]) > 1)
        )
    if (depth := max(forks.values())) > _DEEPEST:
        raise refusal(run.study, f"the tree forks {depth} times; XML readers stop near {_DEEPEST}")
    for level in range(1, depth + 1):
        SubElement(tree, "define-functional-event", name=f"{name}-decision{level}")
    for leaf in (node for node in run.nodes if node.ending):
        sequence = SubElement(tree, "define-sequence", name=f"{name}-node{leaf.id}")
        SubElement(sequence, "label").text = _xml_text(f"{happening(leaf)}: {outcome(leaf)}")
        SubElement(
            SubElement(sequence, "attributes"),
            "attribute",
            name="loss-mw",
            value=repr(leaf.loss_mw),
        )

    def collect(branch: Element, node: TreeNode) -> None:
        SubElement(
            SubElement(branch, "collect-expression"), "float", value=repr(node.branch_probability)
        )
        while len(children[node.id]) == 1:
            node = children[node.id][0]
        if node.ending:
            SubElement(branch, "sequence", name=f"{name}-node{node.id}")
            return
        fork = SubElement(
            branch, "fork", {"functional-event": f"{name}-decision{forks[node.id] + 1}"}
        )
        for child in children[node.id]:
            collect(SubElement(fork, "path", state=f"node{child.id}"), child)

    collect(SubElement(tree, "initial-state"), run.nodes[0])
