"""The job shop as users' own code sees it: tables, a graph, fixed actions and forks."""
