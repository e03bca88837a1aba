"""The objectives about due dates."""

from dispatchgym.envs.jobshop.objectives.prices import Jobs, Prices


def weighted_tardiness(jobs: Jobs) -> Prices:
    """The weighted sum of the times by which jobs end after their due dates."""
    return Prices(jobs.dues, per_time=jobs.weights)


def late_jobs(jobs: Jobs) -> Prices:
    """The sum of the weights of the jobs that end after their due dates."""
    return Prices(jobs.dues, once=jobs.weights)


def max_tardiness(jobs: Jobs) -> Prices:
    """The longest time by which a job ends after its due date."""
    return Prices(jobs.dues, per_time=1.0, worst_only=True)
