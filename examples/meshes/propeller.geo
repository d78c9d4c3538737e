// A propeller with three swept blades. Mesh it with: gmsh -2 propeller.geo
size = 0.02;
cx = 0.45;
cy = 0.47;

// The outline of one blade in polar coordinates: out along one edge, and back along the other.
radii[] = {0.072, 0.12, 0.21, 0.30, 0.355, 0.365, 0.32, 0.23, 0.14, 0.085};
degrees[] = {-58, -27, -20, -11, 2, 16, 28, 32, 30, 38};

count = #radii[];
For blade In {0:2}
  For k In {0:count - 1}
    angle = (degrees[k] + 120 * blade + 28) * Pi / 180;
    Point(blade * count + k + 1) = {cx + radii[k] * Cos(angle), cy + radii[k] * Sin(angle), 0, size};
  EndFor
EndFor
Spline(1) = {1:3 * count, 1};
Curve Loop(1) = {1};
Plane Surface(1) = {1};

Physical Curve("outline") = {1};
Physical Surface("propeller") = {1};
