"""Table files of any kind: containers, sheets, cells, numbers and dates. Knows no series."""
