# From pwa-filter calibrate --people: 0.9 of the errors of 24 people's predictions.
/**:
  ros__parameters:
    people.margins: [0.0, 0.002, 0.5, 0.017, 1.0, 0.03, 1.5, 0.044, 2.0, 0.058]
