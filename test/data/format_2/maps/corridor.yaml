# The paper's corridor: free where |y| <= 0.5 m. Each row is a, b, c of a x + b y < c.
/**:
  ros__parameters:
    obstacles:
      left_wall: {halfspaces: [0.0, -1.0, -0.5]}
      right_wall: {halfspaces: [0.0, 1.0, -0.5]}
