"""Every tuning constant of the search, with its reason.

experiments/benchmarks/ablation.py switches the special rules off through these, one at a time.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchSettings:
    # The first design
    least_first_runs: int = 10  # fewer cannot tell a trend from a wiggle
    first_runs_an_input: float = 1.5  # a slope for each input, and some to spare
    first_runs_an_uncertain_input: int = 4  # the search itself never varies these

    # Emulators
    least_runs_for_rules: int = 8  # below this, no warp, cliff or local fit can be judged
    most_runs_for_rules: int = 120  # more are thinned, as each judgement fits a process
    most_fitted: int = 300  # or 3 for each input, so that a round's time levels off; without noise
    warp_gain: float = 4.0  # the log likelihood that a warp must add; infinity for none
    scenarios: int = 25  # quantiles that stand for one prediction's distribution
    uncertain_points: int = 48  # the most values of the uncertain inputs in a prediction
    floor_tie: float = 0.002  # runs tie within this share of the way from the least to the median
    floor_apart: float = 0.08  # tied runs must differ this much in another objective
    floor_deviations: float = 8.0  # a floor gives way to an emulator that is this sure to pass it

    # Cliffs
    cliff_deviations: float = 2.0  # how far a run must jump from the feasible side's prediction
    cliff_unexplained: float = 0.1  # a process that leaves less variance shows a wave, not a cliff

    # Reduction
    reduction_threshold: float = 0.005  # the total index that is worth searching
    most_unexplained: float = 0.5  # an emulator that leaves more variance drops nothing
    index_draws: int = 20  # enough for the upper end of an index, which is all that counts
    index_quantile: float = 0.9  # that upper end
    redraws: int = 256  # points at which an input is drawn again, under constraints

    # Candidates
    evaluations: int = 2000  # of the emulators in one search, unless the optimizer has its own
    pool: int = 120  # candidates that a search keeps; choosing among them costs their square
    starts: int = 40  # known leaders that seed a search, about one population
    robust_thinning: int = 4  # a robust goal costs a sample of predictions, so all counts shrink
    polish_evaluations: int = 500  # steps in the held inputs, for one objective
    front_polish_evaluations: int = 6000  # and for a whole front; 0 for none
    polish_held: bool = True  # a small index can still move the optimum
    likely_to_succeed: float = 0.75  # a lower chance counts as a broken constraint; 0 for never

    # The batch
    front_draws: int = 64  # joint draws for a front or a robust goal, where each draw is dear
    single_draws: int = 1024  # for one objective, where a gain is a rare event
    most_pending: int = 200  # the latest runs in flight that the draws allow for
    explore_factor: float = 3.0  # on the deviations, where no candidate gains
    reference_margin: float = 0.1  # beyond the front, so that its ends add hypervolume

    # One objective: the shares of the restart and the global rule. The local rule has the rest.
    shares: tuple[float, float] = (0.0, 0.1)
    settled_shares: tuple[float, float] = (0.7, 0.1)  # once the local rule gains little
    averaged_shares: tuple[float, float] = (0.3, 0.2)  # under noise it stays wide
    wide_shares: tuple[float, float] = (0.4, 0.1)  # among many inputs it settles too late
    most_narrow_inputs: int = 10  # with more that may matter, a search is wide
    cycle: int = 20  # runs between the global rule's turns
    mixed_cycle: int = 4  # it has one run in these, if only it can change a label or level
    settled_radius: float = 0.03  # as a share of each range
    settled_gain: float = 0.1  # of the way from the median run to the best
    most_brief_inputs: int = 10  # with more, the global emulator must find those that matter
    global_optimism: float = 1.0  # on the deviations
    global_spacing: float = 0.005  # as a share of each range
    global_thinning: int = 4  # of the optimizer's evaluations: the local rule adds the precision
    hidden_effect: float = 3.0  # an effect of this many times the error a run may hide in it

    # The local rule
    least_refined: int = 10  # inputs. One with a tiny index may still decide the last digits.
    most_refined: int = 24  # unless reduction is off
    neighbours_an_input: int = 8  # a quadratic in five inputs has 21 terms
    neighbours: tuple[int, int] = (16, 120)  # the least and the most
    leaders_an_input: int = 3  # the best neighbours, whose directions turn the frame
    frame_ridge: float = 0.02  # limits how far one turn can narrow it
    most_turning_inputs: int = 14  # a metric in more has over 100 entries to learn
    price_of_turning: float = 1.0  # in log likelihood for each input, for those entries
    metric_models: bool = True  # False for the global rule's kind of emulator
    metric_power: float = 1.5  # the prior holds a learnt metric back, so the region goes further
    recent_runs: int = 10  # constraints bind if one of these broke them
    inner_runs_an_input: int = 2  # a slope and a bend
    radius_factor: float = 3.0  # on the distance that holds those
    widest_radius: float = 0.4  # as a share of each range
    least_radius: float = 1e-8  # below this, rounding is all that is left
    margin: float = 2.0  # deviations to keep from each constraint
    least_spacing: float = 0.05  # between runs, as a share of the step
    edge_spacing: float = 0.4  # of the region, after a step to its edge, so that it cannot shrink
    spent_spacing: float = 0.1  # as a share of the region, once its optimum has been run
    spent_chance: float = 0.1  # and then the least chance of a gain that is worth a run
    local_optimism: float = 2.0  # on the deviations: runs gather where the model looks best
    local_pool: int = 400  # candidates
    local_shortlist: int = 80  # of those, for joint draws

    # Restarts
    basins_apart: float = 0.25  # a restart lies at least this far from every better run
    settled_rival_radius: float = 0.1  # a basin whose trust region is smaller has been searched
    least_ridge: float = (
        0.1  # in deviations of the runs' values; a lower one may be the map's error
    )
    most_basin_leaders: int = 500  # the best runs, among which a restart is sought
    most_basins_tried: int = 12  # each costs predictions along three ways down

    # Confirmation
    noisy_share: float = 0.2  # of the runs, to replicate the leaders of one objective
    noisy_front_share: float = 0.35  # a front has more leaders
    runs_a_leader: int = 4  # halves the noise
    most_leaders: int = 3  # of one objective
    robust_share: float = 0.45  # the most of the runs that robust decisions take
    samples: int = 20  # of the uncertain inputs, which resolves any quantile that is not far
    front_samples: int = 10  # for a front, which has several points; or if none is a statistic
    most_samples: int = 500  # to which a limit that only a sample can show may raise them
    confirm_quantile: float = 0.9  # a leader on a constraint's edge would fail half of the time

    # Levels of fidelity
    promotion_chance: float = 0.2  # of a gain, for which a cheap run is made again at the top

    # Chances and far quantiles
    ordinary_cycle: int = 3  # one run in so many has ordinary values, if a goal needs those
    probe_cycle: int = 8  # and one in so many looks for failure in another direction
    tail_reach: float = 1.0  # deviations from its limit, within which a term is worth runs
    tail_steps: int = 4  # of sampling at a decision and moving it
    tail_caution: float = 0.6  # half intervals to spare, as the confirming runs move an estimate
    reserve_caution: float = 6.0  # times that, for a second decision in case the first falls short


DEFAULT_SETTINGS = SearchSettings()
