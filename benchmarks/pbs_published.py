"""The store's rules and published methods on the contest's two days."""

from dispatchgym import solve

RUNS = [
    ("straight", "strict"),
    ("mode-greedy", "strict"),
    ("mode-anneal", "strict"),
    ("greedy", "strict"),
    ("dedicated-lanes", "free"),
    ("greedy", "free"),
]

if __name__ == "__main__":
    for method, rules in RUNS:
        days = (solve("pbs", f"pbs/contest-{n}", method, settings={"rules": rules}) for n in (1, 2))
        print(f"{method:<16} {rules:<7}", *(f"{day.objective:7.3f}" for day in days))
