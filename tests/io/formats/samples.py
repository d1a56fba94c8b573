"""Small files in each format, with the graphs that they mean."""

import io

import numpy as np

PATH = [(1, 2, 5), (2, 3, 7)]
PLAIN = [(1, 2, 1), (2, 3, 1)]
FAN = [(1, 2, 1), (1, 3, 1), (1, 4, 1), (2, 3, 1)]
NAMED_PATH = [("a", "b c", 5), ("b c", "d", 7)]
FOUR = [1, 2, 3, 4]

GRAPHML = """<?xml version="1.0"?>
<!DOCTYPE graphml SYSTEM "graphml.dtd">
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="urn:y">
<key id="d0" for="node" attr.name="weight"/>
<key id="d1" for="edge" attr.name="Weight"><default>2</default></key>
<graph edgedefault="undirected">
<node id="a &amp; b"><data key="d0">9</data><data key="x"><y:node id="no vertex"/></data></node>
<node id="c"><graph><node id="inner"/></graph></node>
<edge source="a &amp; b" target="c"><data key="d1"> 0.5 </data></edge>
<edge source="c" target="é" directed="true"/>
</graph></graphml>
"""

GEXF = """<?xml version="1.0" encoding="UTF-8"?>
<gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz" version="1.3">
<meta><creator>someone</creator></meta>
<graph defaultedgetype="directed">
<attributes class="node"><attribute id="0" title="weight" type="float"><default>9</default></attribute></attributes>
<attributes class="edge"><attribute id="0" title="Weight" type="float"/></attributes>
<nodes><node id="1" label="a"><viz:size value="2"/></node><node id="2"/><node id="3"/>
<node id="4"><nodes><node id="5"/></nodes></node></nodes>
<edges><edge source="1" target="2" weight="5"/>
<edge source="2" target="3" type="mutual"><attvalues><attvalue for="0" value="7"/></attvalues></edge>
<edge source="3" target="4"/></edges>
</graph></gexf>
"""

GML = """Creator "someone [else]"
# a comment
graph [
  node [ id 1 label "two
  lines ]" graphics [ id 9 ] ]
  node [ id 2 ] node [ id 3 ] node [ id 4 ]
  edge [ source 1 target 2 value 5 ]
  edge [ target 3 weight 7.0 value 1 source 2 ]
  directed 1
]
"""

# The format, the text, whether it is directed, its weighted edges, and its vertices.
FORMAT_SAMPLES = {
    "mtx": ("mtx", "%%MatrixMarket matrix coordinate real general\n%\n\n4 4 2\n1 2 5\n2 3 .7e1\n", True, PATH, FOUR),
    "mtx pattern": ("mtx", "%MatrixMarket matrix coordinate pattern Symmetric\n4 4 2\n1 2\n2 3", False, PLAIN, FOUR),
    "metis": ("metis", "% note\n4 2\n2\n1 3\n% note\n2\n\n", False, PLAIN, FOUR),
    "metis with a blank first vertex": ("metis", "4 2 0\n\n3\n2 4\n3\n", False, [(2, 3, 1), (3, 4, 1)], FOUR),
    "metis weights": ("metis", "4 2 011 2\n9 9 2 5\n9 9 1 5 3 7\n9 9 2 7\n9 9\n", False, PATH, FOUR),
    "dimacs": ("dimacs", "c it's \"x\np sp 4 2\nc\na 1 2 5\na 2 3 7\n", True, PATH, FOUR),
    "dimacs edges": ("dimacs", "p edge 4 2\nn 1 8\ne 1 2\ne 2 3\n", False, PLAIN, FOUR),
    "pace": ("dimacs", "p tw 4 2\n1 2\n2 3\n", False, PLAIN, FOUR),
    "pajek": ("pajek", '% x\n*Network n\n*Vertices 4\n1 "a "b\n*Edges\n1 2 5\n2 3 7 c Red\n', False, PATH, FOUR),
    "pajek mixed": ("pajek", "*vertices 4\n*arcs\n1 2 c Red\n*edges\n2 3\n", True, [*PLAIN, (3, 2, 1)], FOUR),
    "pajek lists": ("pajek", "*Vertices 4\n*Arcslist\n1 2 3 4\n2 3\n*Partition p\n*Vertices 4\n7\n", True, FAN, FOUR),
    "pajek matrix": ("pajek", "*Vertices 3\n*Matrix\n0 5 0\n0 0 7.0\n0 0 0\n", True, PATH, [1, 2, 3]),
    "pajek two modes": ("pajek", "*Vertices 3 1\n*Matrix\n0 5\n", True, [(1, 3, 5)], [1, 2, 3]),
    "adjacency": ("adjacency", "1 2 3 4\n2 3\n5\n", True, FAN, [*FOUR, 5]),
    "adjacency with colons": ("adjacency", "1: 2, 3, 4\n2: 3\n5:\n", True, FAN, [*FOUR, 5]),
    "adjacency with arrows": ("adjacency", "1 -> 2,3,4\n2 -> 3\n", True, FAN, FOUR),
    "adjacency from Hadoop": ("adjacency", "1\t2,3,4\n2\t3\n5\t\n", True, FAN, [*FOUR, 5]),
    "pajek with a title, signs and relations": (
        "pajek",
        "Some words\n\n*Vertices 4\n-1 a\n*Arcslist\n-1 2 -3\n*Arcs\n10: 1 -4\n2: 2 3 1\n",
        True,
        FAN,
        FOUR,
    ),
    "sif": ("sif", "1 pp 2 3\n1 pd 4\n2 pp 3\n5\n", True, FAN, [*FOUR, 5]),
    "giraph": ("giraph", '[1,0,[[2,5]]]\n [2, {"a": [1]}, [ ["3", 7.0] ]]\n\n[4,"x",[]]\n', True, PATH, FOUR),
    "NetworkX": (
        "edges",
        "# c\n1,2,{'a': 'b, c', 'weight': 5}\n2,3,{'weight': 7.0, 'z': (1, 2)}\n",
        True,
        PATH,
        [1, 2, 3],
    ),
    "NetworkX with odd values": (
        "edges",
        """1 2 {'a': {'weight': 9}, 'weight': np.int64(5)}\n2 3 {'weight': 7, 'b': "'weight': 9"} # c\n"""
        "3 4 {'a': {'weight': 9}}\n",
        True,
        [*PATH, (3, 4, 1)],
        FOUR,
    ),
    "matrix": ("matrix", '"",a,b c,d\na,0,5,\nb c,NA,0,7.0\nd,0,0,0\n', True, NAMED_PATH, ["a", "b c", "d"]),
    "gexf": ("gexf", GEXF, True, [(1, 2, 5), (2, 3, 7), (3, 2, 7), (3, 4, 1)], [*FOUR, 5]),
    "gml": ("gml", GML, True, PATH, FOUR),
    "graphml": (
        "graphml",
        GRAPHML,
        True,
        [("a & b", "c", 0.5), ("c", "a & b", 0.5), ("c", "é", 2)],
        ["a & b", "c", "inner", "é"],
    ),
}


def saved(save, *arrays, **options):
    """The bytes that one of NumPy's or SciPy's functions writes."""
    file = io.BytesIO()
    save(file, *arrays, **options)
    return file.getvalue()


def gra(neighbours):
    """The bytes of a .gra file, and the offset of each record."""
    records = [[vertex, len(listed), *listed] for vertex, listed in enumerate(neighbours)]
    words = [len(neighbours), sum(map(len, neighbours)) // 2, *(word for record in records for word in record)]
    return np.array(words, "<u4").tobytes(), 8 + 4 * np.cumsum([0, *map(len, records[:-1])])
