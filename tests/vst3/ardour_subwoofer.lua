-- A stereo mix through two mains and a subwoofer in Ardour, with nothing but the Measure switch.
-- Filters on two listening tracks stand for the loudspeakers. Run it through ardour.sh.

dofile(os.getenv("LINEAL_SCRIPTS") .. "/ardour_common.lua")

local MAINS_LOW_HZ, SUBWOOFER_HIGH_HZ, PATIENCE_SECONDS = 70, 160, 300
local LEFT, SUBWOOFER = 0, 2

local flag, last = ARDOUR.PresentationInfo.Flag.AudioBus, ARDOUR.PresentationInfo.max_order
local bus = Session:new_audio_route(2, 3, nil, 1, "Monitors", flag, last):front()
sleep(1)
bus:set_strict_io(false)
local lineal = add_plugin(bus, "Lineal", ARDOUR.PluginType.VST3)
assert(lineal:output_streams():n_audio() == 3, "Lineal has no third output")
bus:panner_shell():set_bypassed(true)
bus:output():disconnect_all(nil)
for channel = 0, 2 do
  bus:output():audio(channel):connect("system:playback_" .. channel + 1)
end
bus:add_sidechain(lineal)

local function add_loudspeakers(name, captures, low_hz, high_hz)
  local track = add_listener(name, captures)
  local filter = add_plugin(track, "ACE High/Low Pass Filter", ARDOUR.PluginType.Lua)
  for index, value in ipairs({ 2, low_hz, 0.707, high_hz and 2 or 0, high_hz or 20000, 0.707 }) do
    set(filter, index - 1, value)
  end
  send_to_sidechain(track, lineal)
  return track
end

local mains = add_loudspeakers("Mains", { 1, 2 }, MAINS_LOW_HZ)
local subwoofer = add_loudspeakers("Subwoofer", { 3 }, 22, SUBWOOFER_HIGH_HZ)
local programme = add_track("Programme")
programme:output():disconnect_all(nil)
for channel = 0, 1 do
  programme:output():audio(channel):connect(bus:input():audio(channel):name())
end
local tone = add_plugin(programme, "SinGen", ARDOUR.PluginType.Lua)
set(tone, 1, -30)

local function peak_dbfs(route, channel)
  return math.max(-120, route:peak_meter():meter_level(channel, ARDOUR.MeterType.MeterPeak))
end

local function play(frequency_hz)
  set(tone, 0, frequency_hz)
  sleep(6)
end

play(40)
check("The subwoofer's feed before measuring, dBFS", peak_dbfs(bus, SUBWOOFER), -120, 1)
switch(lineal, "Measure", 1)
sleep(45)
switch(lineal, "Measure", 0)
local deadline = os.time() + PATIENCE_SECONDS
while peak_dbfs(bus, SUBWOOFER) < -80 do
  assert(os.time() < deadline, "the subwoofer never plays")
  sleep(1)
end
sleep(20) -- The routes play as soon as the subwoofer is found, and the tuning follows.
local bass_dbfs = peak_dbfs(subwoofer, 0)
check("40 Hz, the subwoofer's feed over a main's, dB", peak_dbfs(bus, SUBWOOFER) - peak_dbfs(bus, LEFT), 50, 35)
play(1000)
check("1 kHz, a main's feed over the subwoofer's, dB", peak_dbfs(bus, LEFT) - peak_dbfs(bus, SUBWOOFER), 70, 35)
check("Heard at 40 Hz over 1 kHz, dB", bass_dbfs - peak_dbfs(mains, 0), 0, 3)
print("Ardour: all checks hold")
close_session()
