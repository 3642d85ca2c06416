# See README.md in this folder.
studies: []
results: results
size: quick
