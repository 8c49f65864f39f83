"""The terms that Variowarp has. With the distance d on the map, d′ in the deformed space, and the lag u along a third
axis, each class gives its own formula. ρ is the correlation function."""
