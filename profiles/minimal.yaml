description: The smallest driver, with YUYV from 48x32 to 1024x768
driver: minimal
card: Minimal Camera
locking: single
read: once
