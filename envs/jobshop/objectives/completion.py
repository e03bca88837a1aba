"""The objectives that need no due dates."""

from dispatchgym.envs.jobshop.objectives.prices import Jobs, Prices


def makespan(jobs: Jobs) -> Prices:
    """The end of the last job."""
    return Prices(per_time=1.0, worst_only=True)


def flow_time(jobs: Jobs) -> Prices:
    """The weighted sum of the times from each job's release to its end."""
    return Prices(jobs.releases, per_time=jobs.weights)
