"""The README's table, from the cells of the others."""

from __future__ import annotations

from results import Tables


def headlines(tables: Tables) -> list[list[str]]:
    """Its rows."""

    def cell(title: str, column: str, *start: str) -> str:
        """That of the one row that starts with these cells."""
        names, *rows = tables[title]
        (found,) = (cells for cells in rows if tuple(cells[: len(start)]) == start)
        return found[names.index(column)]

    def beside(subject: str, own: str, peer: str, name: str) -> list[str]:
        return [subject, own, f"{peer}, {name}"]

    def in_rows(subject: str, title: str, column: str, own: str, peer: str, name: str) -> list[str]:
        return beside(subject, cell(title, column, own), cell(title, column, peer), name)

    def in_columns(subject: str, title: str, start: tuple[str, ...], own: str, peer: str, name: str) -> list[str]:
        return beside(subject, cell(title, own, *start), cell(title, peer, *start), name)

    def timed(points: str, cells: str) -> list[str]:
        def seconds(column: str) -> str:
            return cell("Beside the fastest peers", column, points, cells)

        fastest = min(("KrigeKit", "boitata"), key=lambda peer: float(seconds(peer)))
        peers = "; ".join(f"{seconds(peer)} s, {peer}" for peer in (fastest, "gstat") if seconds(peer))
        return [f"{points} points onto {cells} cells, on two cores", f"{seconds('Ours in all')} s", peers]

    mean, worst, cover = (
        cell("Real surveys", column, "All") for column in ("RMSE over the best simple method's", "Worst", "Cover")
    )
    found = "`refined`, regions found"
    return [
        ["With the defaults", "Variowarp", "Peer"],
        beside(
            f"RMSE on {cell('Real surveys', 'Count', 'All')} real surveys, over the best simple method's on each",
            f"{mean}; at worst {worst}",
            "1",
            "the best of inverse distance weighting, triangulation and the mean",
        ),
        ["Cover of the 95% intervals on those", cover, ""],
        in_rows(
            "Mean R² of 42 soil maps with covariates",
            "Soil maps",
            "Mean R²",
            "Variowarp",
            "Random forest",
            "a random forest with its residuals kriged",
        ),
        in_rows("Log score on Colorado (lower is better)", "Colorado", "Log score", found, "gstat", "gstat"),
        in_columns(
            "Log score on North American rainfall",
            "Without a partition",
            ("North American rainfall, log, 5 folds",),
            found,
            "GPBoost, exponential",
            "GPBoost",
        ),
        beside(
            "RMSE under a satellite image's cloud",
            cell("Under a cloud", "RMSE", "Krige"),
            cell("Under a cloud", "RMSE", "SPDE, as published"),
            "the best of a published competition",
        ),
        in_columns(
            "RMSE on the Inn's bed, from sections 200 m apart and no hint",
            "Real rivers",
            ("The Inn, sections 200 m apart", "None"),
            "RMSE",
            "Triangulation's",
            "triangulation",
        ),
        in_columns(
            "RMSE in the gaps of ozone stations' records",
            "In time",
            ("Ozone", "Gaps"),
            "In time",
            "Date by date",
            "kriging each date alone",
        ),
        in_columns(
            "RMSE in a year's gap of Colorado's monthly temperatures, in two draws",
            "Seasons",
            ("Colorado, monthly least temperature",),
            "Long runs",
            "By regression",
            "regression on the best six neighbours",
        ),
        beside(
            "RMSE on a surveyed embankment, with breaklines",
            cell("Breaklines and a ceiling", "Median", "An embankment, surveyed along its crests and toes"),
            "1",
            "triangulation",
        ),
        in_rows(
            "**Worse:** RMSE on a yield monitor",
            "A yield monitor",
            "RMSE",
            "Krige",
            "IDW",
            "inverse distance weighting",
        ),
        in_columns(
            "**Worse:** RMSE in time, at Croatia's stations that were never measured",
            "In time",
            ("Croatia, January", "Stations"),
            "In time",
            "Date by date",
            "kriging each date alone",
        ),
        beside(
            "**Worse:** RMSE of Boston's house values, moved from towns to tracts",
            cell("From Boston's towns to its tracts", "RMSE over the towns' own values'", "House values"),
            "1",
            "each town's own value",
        ),
        in_columns(
            "**Worse:** Log score on Meuse's zinc",
            "Without a partition",
            ("Meuse, log zinc, 5 × 10 folds",),
            "`refined`, regions found",
            "gstat",
            "gstat",
        ),
        timed("250", "250,000"),
        timed("5,000", "250,000"),
        timed("100,000", "250,000"),
        timed("250", "4,000,000"),
        beside(
            "20 realisations of 250,000 cells",
            f"{cell('Realisations', 'Ours, with the fit', '20')} s",
            f"{cell('Realisations', 'boitata', '20')} s",
            "boitata",
        ),
    ]
