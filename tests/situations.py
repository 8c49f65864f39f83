"""Layers on which an automatic choice can go wrong, each with a known truth. Nothing here uses Variowarp."""

import numpy as np
from surveys import TARGETS, Case, contour_lines, few_points, field, noisy, sampled, vertices


def plume(seed):
    """Twelve wells around a spill. Values under 10 are non-detects, and stand at half that limit."""
    random = np.random.default_rng(seed)
    source, measure = random.uniform(350, 650, 2), noisy(random, field(random, 150, 1.0), 0.3)

    def concentration(xy):
        values = 2e4 * np.exp(measure(xy) - (((xy - source) / (130, 90)) ** 2).sum(axis=1) / 2)
        return np.where(values < 10, 5, values)

    xy = np.vstack([source + random.normal(0, 110, (5, 2)), random.uniform(0, 1000, (7, 2))])
    return Case(xy, concentration(xy), TARGETS, concentration(TARGETS))


def few_contours(seed):
    """Contours every 25 m, so that there are three to five levels."""
    hills = field(np.random.default_rng(seed), 200, 2.0)
    heights = 300 + 30 * hills(np.mgrid[0:1001:10, 0:1001:10].reshape(2, -1).T).reshape(101, 101)
    return Case(*vertices(contour_lines(heights, 1000, 25)), TARGETS, 300 + 30 * hills(TARGETS))


def shore_zeros(seed):
    """120 soundings in a lake, and its shoreline entered as 300 depths of zero."""
    random = np.random.default_rng(seed)
    bed = field(random, 150, 1.5)

    def depth(xy):
        return np.maximum(1 - ((xy - 500) ** 2).sum(axis=1) / 450**2, 0) * 20 * np.exp(0.25 * bed(xy))

    def around(angles, radii):
        return 500 + np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])

    soundings = around(random.uniform(0, 2 * np.pi, 120), 380 * np.sqrt(random.uniform(size=120)))
    xy, lake = np.vstack([soundings, around(np.arange(300) * np.pi / 150, 450)]), TARGETS[depth(TARGETS) > 0]
    return Case(xy, np.append(depth(soundings), np.zeros(300)), lake, depth(lake))


def river_stage(seed):
    """Groundwater heads in 30 wells, and the stage of a draining river every 10 m."""
    random = np.random.default_rng(seed)
    uneven, along = field(random, 250, 1.5), np.arange(0, 1001, 10.0)

    def course(x):
        return 500 + 120 * np.sin(x / 170)

    def head(xy):
        rise = 1 - np.exp(-abs(xy[:, 1] - course(xy[:, 0])) / 250)
        return 50 - 0.003 * xy[:, 0] + rise * (6 + 1.2 * uneven(xy))

    xy = np.vstack([random.uniform(0, 1000, (30, 2)), np.column_stack([along, course(along)])])
    return Case(xy, head(xy), TARGETS, head(TARGETS))


def embankment(seed):
    """200 spot heights, and the two crests and two toes of an embankment, surveyed every 10 m."""
    random = np.random.default_rng(seed)
    land, along = field(random, 250, 1.5), np.arange(0, 1001, 10.0)

    def height(xy):
        return 20 + 0.5 * land(xy) + np.interp(abs(xy[:, 1] - 0.3 * xy[:, 0] - 350), [10, 30], [4, 0])

    lines = [np.column_stack([along, 0.3 * along + 350 + offset]) for offset in (-30, -10, 10, 30)]
    xy = np.vstack([random.uniform(0, 1000, (200, 2)), *lines])
    return Case(xy, height(xy), TARGETS, height(TARGETS))


def near_copies(seed):
    """Each of 100 rows stands twice, a centimetre apart, as after merging two exports of one layer."""
    random = np.random.default_rng(seed)
    measure = noisy(random, field(random, 120, 1.0), 0.4)
    case = sampled(random, 100, lambda xy: 50 + 10 * measure(xy))
    xy = np.vstack([case.xy, case.xy + random.normal(0, 0.01, (100, 2))])
    return case._replace(xy=xy, values=np.tile(case.values, 2))


def stray_negatives(seed):
    """A skewed concentration, read by an instrument whose noise takes the two lowest values just below zero."""
    random = np.random.default_rng(seed)
    measure = noisy(random, field(random, 100, 0.8), 0.2)
    case = sampled(random, 150, lambda xy: np.exp(1.3 * measure(xy)))
    case.values[np.argsort(case.values)[:2]] = -0.02, -0.01
    return case


def summit_station(seed):
    """Temperatures of a plain, and the heights as a function. The first station stands on the one mountain."""
    random = np.random.default_rng(seed)
    measure, hills = noisy(random, field(random, 200, 1.0), 0.3), field(random, 100, 1.5)

    def height(xy):
        return 200 + 12 * hills(xy) + 1800 * np.exp(-((xy - 510) ** 2).sum(axis=1) / 40**2)

    def temperature(xy):
        return 15 - 0.0065 * height(xy) + 0.6 * measure(xy)

    xy = random.uniform(0, 1000, (130, 2))
    xy = np.vstack([[512, 508], xy[np.hypot(*(xy - 510).T) > 110]])
    return Case(xy, temperature(xy), TARGETS, temperature(TARGETS)), height


def hot_spot(seed):
    """A spill on an even background. The first two samples, 15 m apart, both hit it."""
    random = np.random.default_rng(seed)
    measure = noisy(random, field(random, 150, 1.0), 0.3)

    def lead(xy):
        return 30 + 3 * measure(xy) + 400 * np.exp(-((xy - 510) ** 2).sum(axis=1) / 30**2)

    xy = np.vstack([[[503, 512], [518, 510]], random.uniform(0, 1000, (150, 2))])
    return Case(xy, lead(xy), TARGETS, lead(TARGETS))


def replicate_typo(seed):
    """The first place was measured three times. Two agree, and the last has lost its decimal point."""
    case = few_points(seed, 150)
    again = case.values[0] * np.array([1.01, 10])
    return case._replace(xy=np.vstack([case.xy, case.xy[[0, 0]]]), values=np.append(case.values, again))


def with_secondary(seed):
    """60 values, and the places and values of a secondary variable at those and 340 more."""
    random = np.random.default_rng(seed)
    common, own = field(random, 100, 1.0), field(random, 100, 1.0)
    case = sampled(random, 60, lambda xy: 50 + 8 * common(xy) + 3 * own(xy))
    places = np.vstack([case.xy, random.uniform(0, 1000, (340, 2))])
    return case, places, 20 + 4 * common(places) + random.normal(0, 0.5, 400)


def offset_passes(seed, step=5):
    """A yield monitor's 50 passes, each off by an amount of its own: the case, each value's pass, and the offsets."""
    random = np.random.default_rng(seed)
    crop = field(random, 100, 1.0)
    xy = np.mgrid[10:1000:20, 0:1000:step].reshape(2, -1).T
    xy = xy + random.normal(0, 0.3, xy.shape)
    passes, between, offsets = (
        np.repeat(np.arange(50), len(xy) // 50),
        np.add(TARGETS, (7, 0)),
        random.normal(0, 0.7, 50),
    )
    values = 10 + crop(xy) + offsets[passes] + random.normal(0, 0.3, len(xy))
    return Case(xy, values, between, 10 + crop(between)), passes, offsets


def curved_effect(seed):
    """Growth that is best at a middling wetness, and 20 covariates as a function. All but the first are idle."""
    random = np.random.default_rng(seed)
    layers, measure = [field(random, 25, 1.5, 300) for _ in range(20)], noisy(random, field(random, 200, 1.0), 0.5)
    case = sampled(random, 250, lambda xy: 20 + 6 * np.exp(-(layers[0](xy) ** 2)) + measure(xy))
    return case, lambda xy: np.column_stack([layer(xy) for layer in layers])


def river_reach(seed):
    """The bed of a channel from y = 420 to 580, which changes ten times as fast across it as along."""
    random = np.random.default_rng(seed)
    bed = field(random, 30, 1.5)
    xy, inside = random.uniform((0, 420), (1000, 580), (150, 2)), TARGETS[abs(TARGETS[:, 1] - 500) < 80]
    return Case(xy, 8 + 1.5 * bed(xy * (0.1, 1)), inside, 8 + 1.5 * bed(inside * (0.1, 1)))
