"""The names and meanings of what an agent sees of an online shop.

Times are in mean times of the operations seen so far, weights in mean weights, and most are
squashed into (-1, 1). The *work at* a machine is its queue and the rest of its running operation.
A job's *slack* is how long it can still wait without being late; without due dates it is 0.
"""

from typing import Annotated, NamedTuple


class ShopFeatures(NamedTuple):
    is_routing: Annotated[bool, "the choice is which queue to join, not which operation to take"]
    routes_when_ready: Annotated[bool, "the setting routing is ready"]
    choices: Annotated[float, "the number of legal decisions"]
    jobs_per_machine: Annotated[float, "the jobs in the shop"]
    work_per_machine: Annotated[float, "the mean work at a machine"]
    known_work: Annotated[float, "the logarithm of all work not yet taken, for each machine"]
    idle_share: Annotated[float, "the share of the machines without work"]
    short_share: Annotated[float, "how many of the machines are about to run out of work"]
    load: Annotated[float, "the work that has arrived over the capacity, around 0.9"]
    flexibility: Annotated[float, "1 - 1 / the mean number of machines for an operation"]
    job_length: Annotated[float, "the mean number of operations in a job"]
    allowance: Annotated[float, "the time that jobs have been given, over their work"]
    late_share: Annotated[float, "the share of the jobs in the shop that have no slack"]
    urgent_weight: Annotated[float, "the weight of the jobs with little slack, for each machine"]
    spare_slack: Annotated[float, "the mean slack of the jobs in the shop"]


class JobFeatures(NamedTuple):
    offered: Annotated[bool, "this row holds a decision"]
    rule_gap: Annotated[float, "its key under greedy, above the best"]
    time: Annotated[float, "the operation's time on this machine"]
    log_time: Annotated[float, "the logarithm of that time"]
    log_weight: Annotated[float, "the logarithm of the job's weight"]
    later_work: Annotated[float, "the job's work after this operation"]
    log_work: Annotated[float, "the logarithm of the job's work with this operation"]
    last_operation: Annotated[float, "1 / the job's number of operations left"]
    inflexibility: Annotated[float, "1 / the operation's number of machines"]
    lost_time: Annotated[float, "changeover, pauses and time above the operation's fastest"]


class SlackFeatures(NamedTuple):
    slack: Annotated[float, "the job's slack, on a short scale"]
    long_slack: Annotated[float, "the job's slack, on a long scale; negative if it is late"]
    slack_per_work: Annotated[float, "its slack over its work left"]
    slack_per_wait: Annotated[float, "its slack over the work at its machines to come"]
    slack_after_wait: Annotated[float, "its slack after the wait here"]
    log_urgency: Annotated[float, "the logarithm of its urgency under greedy"]


class MachineFeatures(NamedTuple):
    machine_rest: Annotated[float, "until this machine is free"]
    machine_work: Annotated[float, "the other work at it"]
    machine_queue: Annotated[float, "the number of other operations in its queue"]
    machine_load: Annotated[float, "its share of all known work, against the mean"]
    machine_feed: Annotated[float, "the work that running operations will send it next"]
    wait: Annotated[float, "its rest, and the work in its queue that would rank ahead"]
    delay: Annotated[float, "the weighted delay to the urgent work that would rank behind"]
    lateness_caused: Annotated[float, "the weighted slack that its queue lacks to wait for it"]
    elsewhere: Annotated[float, "the least work at another of the operation's machines"]


class RouteFeatures(NamedTuple):
    next_time: Annotated[float, "the time of the job's next operation"]
    next_work: Annotated[float, "the least work at a machine of that operation"]
    next_backlog: Annotated[float, "the work there when the job arrives; negative if idle"]
    next_wait: Annotated[float, "the part of it that would rank ahead of the job"]
    next_queue: Annotated[float, "the number of operations in that queue"]
    next_load: Annotated[float, "that machine's share of all known work, against the mean"]
    next_relief: Annotated[float, "the idle time there that the job would fill"]
    second_time: Annotated[float, "the time of the operation after the next"]
    second_backlog: Annotated[float, "the work at its machine when the job could arrive"]
    route_work: Annotated[float, "the work at all the job's later machines"]
    route_price: Annotated[float, "its later work, weighted by how busy each machine is"]
    route_relief: Annotated[float, "its later work for machines that are short of work"]


PER_DECISION = (JobFeatures, SlackFeatures, MachineFeatures, RouteFeatures)
