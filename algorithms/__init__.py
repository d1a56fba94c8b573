"""The built-in vertex programs. They use only pregel's public names.

`pregel-run NAME --help` prints a class's docstring and the comments on its parameters, so those are short. The method
and an example are in the module's docstring.
"""

# A program's name on the command line, and its module and class in this package.
PROGRAMS = {
    "bfs": "bfs:Bfs",
    "bfs-components": "bfs_components:BfsComponents",
    "clustering": "clustering:Clustering",
    "communities": "communities:Communities",
    "components": "components:Components",
    "cores": "cores:Cores",
    "influencers": "influencers:Influencers",
    "pagerank": "pagerank:PageRank",
    "sssp": "sssp:ShortestPaths",
    "strong-components": "strong_components:StrongComponents",
    "triangles": "triangles:Triangles",
    "truss": "truss:Truss",
    "truss-groups": "truss_groups:TrussGroups",
}
