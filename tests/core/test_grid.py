from variowarp.core import Grid


def test_grid_keeps_the_cell_size():
    grid = Grid.covering([0, 0, 10.5, 3], 2)
    assert (grid.columns, grid.rows, grid.centres()[0].tolist(), grid.centres()[-1].tolist()) == (6, 2, [1, 2], [11, 0])
    assert Grid.covering([0, 0, 0.3, 0.9], 0.1).columns == 3
