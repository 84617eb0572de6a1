<?xml version="1.0" encoding="UTF-8"?>
<!-- A substrate, in µM, that an enzyme turns over by the law of Michaelis and Menten. -->
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4">
  <model id="enzyme">
    <listOfCompartments>
      <compartment id="cell" size="1"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="S" compartment="cell" initialConcentration="10"/>
      <species id="P" compartment="cell" initialConcentration="0"/>
    </listOfSpecies>
    <listOfReactions>
      <reaction id="turnover" reversible="false">
        <listOfReactants><speciesReference species="S"/></listOfReactants>
        <listOfProducts><speciesReference species="P"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><divide/>
              <apply><times/><ci>cell</ci><ci>Vmax</ci><ci>S</ci></apply>
              <apply><plus/><ci>Km</ci><ci>S</ci></apply>
            </apply>
          </math>
          <listOfParameters>
            <parameter id="Vmax" value="1"/>
            <parameter id="Km" value="2"/>
          </listOfParameters>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
