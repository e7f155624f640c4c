-- What the two Ardour scripts share.

set = ARDOUR.LuaAPI.set_processor_param

function add_plugin(route, name, kind)
  local plugin = ARDOUR.LuaAPI.new_plugin(Session, name, kind, "")
  assert(not plugin:isnil(), name .. " was not found")
  route:add_processor_by_index(plugin, 0, nil, true)
  return plugin
end

function add_track(name)
  local last, normal = ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal
  local track = Session:new_audio_track(1, 2, nil, 1, name, last, normal, false):front()
  sleep(1) -- Ardour connects a new track in the background.
  track:input():disconnect_all(nil)
  return track
end

function switch(lineal, name, value)
  local plugin = lineal:to_insert():plugin(0)
  for index = 0, plugin:parameter_count() - 1 do
    if plugin:parameter_label(index) == name then
      return assert(set(lineal, index, value))
    end
  end
  error("Lineal has no parameter " .. name)
end

function check(what, value, wanted, tolerance)
  print(string.format("%s: %.2f (wanted %.2f)", what, value, wanted))
  assert(math.abs(value - wanted) < tolerance, what)
end

-- A track with no output, which hears these inputs of the loopback.
function add_listener(name, captures)
  local track = add_track(name)
  track:output():disconnect_all(nil)
  for _, number in ipairs(captures) do
    track:input():audio(0):connect("system:capture_" .. number)
  end
  local no_group = PBD.GroupControlDisposition.NoGroup
  track:monitoring_control():set_value(ARDOUR.MonitorChoice.MonitorInput, no_group)
  return track
end

function send_to_sidechain(track, lineal)
  local sidechain = lineal:to_insert():sidechain_input()
  assert(not sidechain:isnil(), "Lineal has no sidechain")
  local send = ARDOUR.LuaAPI.new_send(Session, track, track:amp()):to_send()
  send:output():nth(0):connect(sidechain:nth(0):name())
end

AudioEngine:set_backend("None (Dummy)", "", ""):set_device_name("Loopback")
create_session(os.getenv("HOME") .. "/session", "session", 48000)
