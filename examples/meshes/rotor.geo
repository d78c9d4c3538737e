// The fluid around the propeller of propeller.geo, which is its hole. Mesh it with: gmsh -2 rotor.geo
// The propeller's axis is at the origin.
wall_size = 0.014;
rim_size = 0.026;

// One blade in polar coordinates, and the rim of the mesh around it.
radii[] = {0.072, 0.12, 0.21, 0.30, 0.355, 0.365, 0.32, 0.23, 0.14, 0.085};
degrees[] = {-58, -27, -20, -11, 2, 16, 28, 32, 30, 38};
rim_radii[] = {0.18, 0.24, 0.34, 0.415, 0.43, 0.375, 0.27};
rim_degrees[] = {-58, -36, -21, -3, 17, 36, 46};

count = #radii[];
rim_count = #rim_radii[];
For blade In {0:2}
  For k In {0:count - 1}
    angle = (degrees[k] + 120 * blade + 28) * Pi / 180;
    Point(blade * count + k + 1) = {radii[k] * Cos(angle), radii[k] * Sin(angle), 0, wall_size};
  EndFor
  For k In {0:rim_count - 1}
    angle = (rim_degrees[k] + 120 * blade + 28) * Pi / 180;
    Point(blade * rim_count + k + 101) = {rim_radii[k] * Cos(angle), rim_radii[k] * Sin(angle), 0, rim_size};
  EndFor
EndFor
Spline(1) = {1:3 * count, 1};
Spline(2) = {101:100 + 3 * rim_count, 101};
Curve Loop(1) = {1};
Curve Loop(2) = {2};
Plane Surface(1) = {2, 1};

Physical Curve("propeller") = {1};
Physical Curve("rim") = {2};
Physical Surface("fluid") = {1};
