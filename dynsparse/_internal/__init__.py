"""The internal interface: all that the server and the client use of the library's private modules.

It is no public API, and changes with the three packages, which are released together. They import
the library's public names and these modules, and `.importlinter` refuses anything else. So the
library's private code may change freely as long as what is named here still holds.

| Module | Holds | Loads |
|---|---|---|
| `checks` | What a label, a weight, a batch and the settings may be, and the defaults | |
| `commands` | What a subcommand needs: shared flags and the printing of results | |
| `files` | The table of formats, and files as updates | |
| `arrays` | A batch as arrays | NumPy |
| `engine` | A batch in two phases, and what an engine holds | Numba |
| `cluster` | A connection to Dask, and the rebuilding of lost shards | Numba, Dask |
"""
