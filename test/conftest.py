from pwa_safety_filter.ros.isolation import isolate

isolate()
