image_width: 640
camera_matrix:
  data: [500, 0, 320, 0, 510, 240, 0, 0, 1]
D: [-0.1, 0, 0, 0]
