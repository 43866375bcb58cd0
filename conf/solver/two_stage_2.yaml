# for joint: greedy contents by relevance, then the nearest places within the aisle limit
name: two_stage_2
