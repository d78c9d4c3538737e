// A ring across the tip of one blade of the propeller. Mesh it with: gmsh -2 ring.geo
SetFactory("OpenCASCADE");
Circle(1) = {0.73, 0.72, 0, 0.19};
Circle(2) = {0.73, 0.72, 0, 0.115};
Curve Loop(1) = {1};
Curve Loop(2) = {2};
Plane Surface(1) = {1, 2};
MeshSize{:} = 0.027;

Physical Curve("outer") = {1};
Physical Curve("inner") = {2};
Physical Surface("ring") = {1};
