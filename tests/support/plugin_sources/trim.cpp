// A stereo gain behind a delay that it reports. The delay is a hundredth of a second, so it shows the rate too.
// With MOVING, inverting also halves the delay.
#include "DistrhoPlugin.hpp"
#include <algorithm>
#include <vector>

START_NAMESPACE_DISTRHO

class Trim : public Plugin {
public:
    Trim() : Plugin(2, 0, 0) { activate(); }

protected:
    const char *getLabel() const override { return "Trim"; }
    const char *getMaker() const override { return "Partita"; }
    const char *getLicense() const override { return "GPL-3.0-only"; }
    uint32_t getVersion() const override { return d_version(1, 0, 0); }
    int64_t getUniqueId() const override { return d_cconst('T', 'r', 'i', 'm'); }

    void initParameter(uint32_t index, Parameter &parameter) override {
        parameter.hints = kParameterIsAutomatable | (index ? kParameterIsBoolean : 0);
        parameter.name = parameter.symbol = index ? "Invert" : "Gain";
        parameter.unit = index ? "" : "dB";
        parameter.ranges = index ? ParameterRanges(0, 0, 1) : ParameterRanges(0, -60, 12);
    }
    float getParameterValue(uint32_t index) const override { return values[index]; }
    void setParameterValue(uint32_t index, float value) override { values[index] = value; }

    void activate() override {
        for (auto &ring : rings) ring.assign(getSampleRate() / 100, 0);
        setLatency(delay());
        place = 0;
    }

    void run(const float **inputs, float **outputs, uint32_t frames) override {
        const float gain = std::pow(10.f, values[0] / 20) * (values[1] > 0.5f ? -1 : 1);
        setLatency(delay());
        for (uint32_t i = 0; i < frames; i++, place = (place + 1) % delay())
            for (int channel = 0; channel < 2; channel++) {
                float sample = inputs[channel][i];
                std::swap(sample, rings[channel][place]);
                outputs[channel][i] = gain * sample;
            }
    }

private:
#ifdef MOVING
    size_t delay() const { return rings[0].size() / (values[1] > 0.5f ? 2 : 1); }
#else
    size_t delay() const { return rings[0].size(); }
#endif
    float values[2] = {0, 0};
    std::vector<float> rings[2];
    size_t place = 0;
};

Plugin *createPlugin() { return new Trim; }

END_NAMESPACE_DISTRHO
