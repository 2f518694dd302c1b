description: Linux's vim2m, a memory-to-memory converter with controls, requests and a media node
driver: vim2m
card: vim2m
busInfo: platform:vim2m
